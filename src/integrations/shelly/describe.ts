// Describes a device by HTTP GET, which takes none of its six sockets. An unchanged one gets two requests at most.
import type { DescribeContext, DeviceProtocol, JsonObject } from '../../index';
import type { ShellyComponent } from './components/component';
import { gen1Components, runsOnBattery } from './gen1/components';
import { identify, type ShellyIdentity } from './identity';
import { objectReply } from './reply';
import { loginFor, NONCE_LIFE, outlastingThrottle, type ShellyLogin, sparingLogins } from './login';
import { hasChanged, lastRevisions, revisionOf, type StatusRevision } from './revision';
import { isUnknownCall, readDynamicComponents, staticComponents } from './rpc/components';
import type { RpcConnection } from './rpc/connection';
import { buildTd, sleeps } from './td';

const MINUTE = 60_000;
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
  identity: ShellyIdentity,
  previous: LastDescription | undefined,
  signal: AbortSignal,
): Promise<LastDescription> {
  const now = Date.now();
  const login = loginFor(identity, context.credentials);
  const last = previous?.identity === JSON.stringify(identity) ? previous : undefined;
  if (last && canSpareLogin(identity, last)) return last;
  const get = getter(context, login, signal);
  const path = identity.generation === 1 ? '/status' : '/rpc/Shelly.GetStatus';
  const status = await sparingLogins(identity, context.credentials, () => get(path));
  const revision = revisionOf(status);
  const isSame = last && !hasChanged(last.revision, revision);
  const td = isSame ? last.td : buildTd(context, identity, await componentsOf(identity, status, get));
  if (identity.rationsLogins) lastRevisions.set(identity.device, revision.text);
  return {
    td,
    identity: JSON.stringify(identity),
    revision,
    loggedInAt: previous && now - previous.loggedInAt <= NONCE_LIFE ? previous.loggedInAt : now,
    restsUntil: runsOnBattery(identity) ? now + BETWEEN_BATTERY_CHECKS : 0,
  };
}

export async function describe(
  context: DescribeContext,
  rpc: DeviceProtocol<RpcConnection>,
  signal: AbortSignal,
): Promise<void> {
  const previous = context.previous[0] && descriptions.get(context.previous[0]);
  if (previous && Date.now() < previous.restsUntil) return context.add(previous.td);
  const identity = identify(await context.requestJson('/shelly', {}, signal), context.device);
  const description = await check(context, identity, previous, signal).catch((error: unknown) => {
    if (identity.generation === 1 || !isUnknownCall(error)) throw error;
  });
  if (description) {
    descriptions.set(description.td, description);
    return context.add(description.td);
  }
  // `/rpc/<method>` is not served, as behind a proxy that passes on only the socket.
  const connection = await context.connect(rpc, { device: identity.device });
  await context.add(buildTd(context, identity, await connection.readComponents(signal)));
}
