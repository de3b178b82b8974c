// From a binding's notification to the outputs that it holds.
import type { Notification } from '../../bindings/binding';
import { WotError } from '../../errors';
import { getMember, isObject } from '../../support/json';
import type { Affordance } from '../../td/thing';
import type { Output } from '../interaction';
import type { Plan } from '../plan';
import type { PreparedForm } from '../prepared-form';
import type { Session } from '../session';
import { asOf } from '../values';

export function outputsOf(session: Session, plan: Plan, via: PreparedForm, notification: Notification): Output[] {
  const { affordance } = plan;
  if (!affordance) return outputsOfAll(session, plan, via, notification);
  const value = via.valueOf(notification);
  // A payload that several affordances share need not mention this one; only an event can be without data.
  const isAbsent = value === undefined && (affordance.kind === 'property' || via.form.mapping?.unwrap !== undefined);
  if (isAbsent) return [];
  const output = describe(session, affordance, via, notification, value);
  const context = via.contextOf(notification);
  if (context) output.info.context = context;
  return [output];
}

/** A Thing-level message names its affordance, or else is an object keyed by name. */
function outputsOfAll(session: Session, { op }: Plan, via: PreparedForm, notification: Notification): Output[] {
  const affordances: ReadonlyMap<string, Affordance> =
    op === 'observeallproperties' ? session.thing.properties : session.thing.events;
  const { name } = notification;
  const value = via.valueOf(notification);
  if (name === undefined && typeof value === 'string' && /^\s*[[{]/.test(value)) {
    throw new WotError('invalid-output', 'the message cannot be decoded as an object keyed by name');
  }
  const entries: [string, unknown][] =
    name !== undefined ? [[name, value]] : isObject(value) ? Object.entries(value) : [];
  return entries.flatMap(([key, member]) => {
    const affordance = affordances.get(key);
    if (!affordance || (member === undefined && affordance.kind === 'property')) return [];
    if (via.conversion.leavesOut(affordance)) return [];
    const isLogEntry =
      name === undefined && affordance.kind === 'event' && typeof getMember(member, 'timestamp') === 'string';
    const timed = isLogEntry ? { timestamp: getMember(member, 'timestamp') as string } : notification;
    const data = via.conversion.memberFromWire(affordance, isLogEntry ? getMember(member, 'data') : member);
    return describe(session, affordance, via, timed, data);
  });
}

function describe(
  session: Session,
  affordance: Affordance,
  via: PreparedForm,
  { timestamp, cachedAt }: Notification,
  value: unknown,
): Output {
  const op = affordance.kind === 'event' ? 'subscribeevent' : 'observeproperty';
  const output = session.values.incoming(affordance, op, value, via.decoder.contentType);
  if (timestamp !== undefined) {
    output.info.timestamp = timestamp;
    output.stamped = true;
  }
  return asOf(cachedAt, output);
}
