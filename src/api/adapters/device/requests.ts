// Reads, writes and invocations on a device's connection.
import type { Request, Route } from '../../../bindings/binding';
import { WotError } from '../../../errors';
import type { Abort } from '../../../net/abort';
import { asText, type JsonObject, setMember } from '../../../support/json';
import type { Form } from '../../../td/thing';
import type { DeviceConnection } from '../../device/protocol';
import { adoptError } from '../errors';
import type { DeviceSession } from './session';

export interface DeviceTarget {
  readonly resource: string;
  readonly member: string;
}

export function targetOf({ terms }: Form): DeviceTarget | undefined {
  const [resource, member] = [terms['tw:resource'], terms['tw:member']].map(asText);
  return resource === undefined || member === undefined ? undefined : { resource, member };
}

/** Inside the pack, NaN stands for "no value". */
export const valueAt = (connection: DeviceConnection, { resource, member }: DeviceTarget): unknown =>
  connection.valueOf(resource, member) ?? NaN;

/** Why a resource cannot be used now. */
export function faultOf(connection: DeviceConnection, resource: string): WotError | undefined {
  try {
    return void connection.checkAvailable(resource);
  } catch (thrown) {
    const { code, message, details } = adoptError(thrown, 'unreachable');
    return new WotError(code, message, { ...details, unsent: true });
  }
}

/** The targets of those properties that have a form for the operation on the same connection. */
function targetsOf({ thing, form }: Route, names: readonly string[], op: string): Map<string, DeviceTarget> {
  const serves = ({ href, subprotocol, ops }: Form): boolean =>
    href === form.href && subprotocol === form.subprotocol && ops.some((own) => own === op);
  const targets = new Map<string, DeviceTarget>();
  for (const name of names) {
    const own = thing?.properties.get(name)?.forms.find(serves);
    const target = own && targetOf(own);
    if (target) targets.set(name, target);
  }
  return targets;
}

/** A resource that is unavailable gives no value, unless all are. */
async function readMany(
  connection: DeviceConnection,
  targets: Map<string, DeviceTarget>,
  signal: AbortSignal,
): Promise<JsonObject> {
  const resources = [...new Set([...targets.values()].map(({ resource }) => resource))];
  await connection.refresh(resources, signal);
  const faults = new Map(resources.map((resource) => [resource, faultOf(connection, resource)]));
  const [first] = faults.values();
  if (first && [...faults.values()].every(Boolean)) throw first;
  const valueOf = (target: DeviceTarget): unknown => (faults.get(target.resource) ? NaN : valueAt(connection, target));
  return Object.fromEntries([...targets].map(([name, target]) => [name, valueOf(target)]));
}

/** One command for each resource, so that a light which is dimmed and switched off stays off. */
async function writeMany(
  connection: DeviceConnection,
  route: Route,
  values: JsonObject,
  signal: AbortSignal,
): Promise<void> {
  const targets = targetsOf(route, Object.keys(values), 'writeproperty');
  const commands = new Map<string, { names: string[]; members: JsonObject }>();
  for (const [name, value] of Object.entries(values)) {
    const target = targets.get(name);
    if (!target)
      throw new WotError('unsupported', `"${name}" cannot be written together with others`, { unsent: true });
    const command = commands.get(target.resource) ?? { names: [], members: {} };
    commands.set(target.resource, command);
    command.names.push(name);
    setMember(command.members, target.member, value);
  }
  const fault = [...commands.keys()].map((resource) => faultOf(connection, resource)).find(Boolean);
  if (fault) throw fault;
  const written: string[] = [];
  for (const [resource, { names, members }] of commands) {
    signal.throwIfAborted();
    await connection.write(resource, members, signal).catch((thrown: unknown) => {
      const error = adoptError(thrown, 'unreachable');
      // Without its details, the error does not invite another try, which would repeat the earlier commands.
      throw written.length > 0
        ? new WotError(error.code, error.message, { cause: { ...error.cause, written } })
        : error;
    });
    written.push(...names);
  }
}

export function perform(session: DeviceSession, route: Route, { value }: Request, abort: Abort): Promise<unknown> {
  const { connection } = session;
  const { form, op } = route;
  const isRead = op.startsWith('read');
  return session.call(abort, !isRead, async (signal) => {
    if (op === 'writemultipleproperties') return writeMany(connection, route, value as JsonObject, signal);
    if (op === 'readmultipleproperties')
      return readMany(connection, targetsOf(route, value as string[], 'readproperty'), signal);
    const target = targetOf(form)!;
    const { resource, member } = target;
    if (isRead) await connection.refresh([resource], signal);
    const fault = faultOf(connection, resource);
    if (fault) throw fault;
    if (isRead) return valueAt(connection, target);
    if (op === 'invokeaction') return connection.invoke(resource, member, value, signal);
    return void (await connection.write(resource, { [member]: value }, signal));
  });
}
