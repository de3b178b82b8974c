// Describes a device by HTTP GET. While nothing has changed, that takes two requests at most.
import type { DescribeContext, JsonObject } from '../../index';
import type { ShellyComponent } from './components/component';
import { gen1Components, runsOnBattery } from './gen1/components';
import { identify, type ShellyIdentity } from './identity';
import { objectReply } from './reply';
import { loginFor, outlastingThrottle, type ShellyLogin, sparingLogins } from './login';
import { hasChanged, lastRevisions, revisionOf, type StatusRevision } from './revision';
import { readDynamicComponents, staticComponents } from './rpc/components';
import { buildTd, sleeps } from './td';

const MINUTE = 60_000;
/** A nonce lasts an hour. Firmware 2.0.0 never frees the place of one that has expired, so a new one is seldom taken. */
const NONCE_LIFE = 50 * MINUTE;
const BETWEEN_LOGINS = 24 * 60 * MINUTE;
const BETWEEN_BATTERY_CHECKS = 10 * MINUTE;

interface LastDescription {
  readonly td: JsonObject;
  readonly identity: string;
  readonly revision: StatusRevision;
  readonly loggedInAt: number;
  /** Until when a device that is always awake on a battery is left alone. */
  readonly restsUntil: number;
}

/** By TD. It is kept apart, since a change that leaves the TD equal must not disturb the nodes. */
const descriptions = new WeakMap<JsonObject, LastDescription>();

type Get = (target: string) => Promise<JsonObject>;

function getter(context: DescribeContext, login: ShellyLogin | undefined, signal: AbortSignal): Get {
  return async (target) => {
    const reply = await outlastingThrottle(context, signal, () => context.requestJson(target, { login }, signal));
    return objectReply(reply, target);
  };
}

async function componentsOf(identity: ShellyIdentity, status: JsonObject, get: Get): Promise<ShellyComponent[]> {
  if (identity.generation === 1) return gen1Components(identity, await get('/settings'), status);
  const all = staticComponents(identity, await get('/rpc/Shelly.GetConfig'), status);
  if (sleeps(all)) return all;
  const page = (offset: number): Promise<unknown> =>
    get(`/rpc/Shelly.GetComponents?dynamic_only=true&offset=${offset}`);
  return [...all, ...(await readDynamicComponents(page, status))];
}

/** A change of profile, name or firmware shows without a login, and any other once a node has connected. */
function canSpareLogin({ device, rationsLogins }: ShellyIdentity, last: LastDescription): boolean {
  const age = Date.now() - last.loggedInAt;
  return rationsLogins && age > NONCE_LIFE && age < BETWEEN_LOGINS && lastRevisions.get(device) === last.revision.text;
}

async function check(
  context: DescribeContext,
  previous: LastDescription | undefined,
  signal: AbortSignal,
): Promise<LastDescription> {
  const now = Date.now();
  if (previous && now < previous.restsUntil) return previous;
  const identity = identify(await context.requestJson('/shelly', {}, signal), context.device);
  const login = loginFor(identity, context.credentials);
  const last = previous?.identity === JSON.stringify(identity) ? previous : undefined;
  if (last && canSpareLogin(identity, last)) return last;
  const get = getter(context, login, signal);
  const path = identity.generation === 1 ? '/status' : '/rpc/Shelly.GetStatus';
  const status = await sparingLogins(identity, login, () => get(path));
  const revision = revisionOf(status);
  const isSame = last && !hasChanged(last.revision, revision);
  const td = isSame ? last.td : buildTd(context.url, identity, await componentsOf(identity, status, get));
  if (identity.rationsLogins) lastRevisions.set(identity.device, revision.text);
  return {
    td,
    identity: JSON.stringify(identity),
    revision,
    loggedInAt: previous && now - previous.loggedInAt <= NONCE_LIFE ? previous.loggedInAt : now,
    restsUntil: runsOnBattery(identity) ? now + BETWEEN_BATTERY_CHECKS : 0,
  };
}

export async function describe(context: DescribeContext, signal: AbortSignal): Promise<void> {
  const [previous] = context.previous;
  const description = await check(context, previous && descriptions.get(previous), signal);
  descriptions.set(description.td, description);
  await context.add(description.td);
}
