// What tells one server from another. The ids of its Things follow from it.
import { createHash } from 'node:crypto';
import type { DescribeContext } from '@thingwire/node-red-wot';
import { VariableIds } from 'node-opcua-client';
import { UaError } from '../errors';
import type { UaSession } from '../session';

/** An S7's application URI is made of its name in the project, which is PLC_1 on most machines. */
const S7_SERIAL_NUMBER = 'nsu=http://www.siemens.com/simatic-s7-opcua;s=SerialNumber';

interface ServerSighting {
  readonly endpoint: string;
  readonly isAnnounced: boolean;
  /** Of the source that browsed it. */
  readonly stopped: AbortSignal;
  /** By the server's clock. */
  readonly startedAt: number;
  /** By `performance.now`. */
  readonly seenAt: number;
}

/** By `tw:device`. */
const sightings = new Map<string, ServerSighting>();

export const digestOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);

async function ownNameOf({ description, nodes, services }: UaSession): Promise<string> {
  const uri = description.server.applicationUri ?? nodes.namespaces[1] ?? '';
  const id = nodes.parse(S7_SERIAL_NUMBER);
  const serial: unknown = id && (await services.read(id)).value.value;
  return typeof serial === 'string' && serial ? `${uri} ${serial}` : uri;
}

/**
 * Two servers of one name would share their Things, and a command could reach the wrong machine. They are two, and not
 * one that has moved or has two addresses, if they started at different times and have been running together.
 */
async function checkIsUnique(
  { services }: UaSession,
  device: string,
  { endpoint, isAnnounced, stopped }: Pick<ServerSighting, 'endpoint' | 'isAnnounced' | 'stopped'>,
): Promise<void> {
  const times = [VariableIds.Server_ServerStatus_StartTime, VariableIds.Server_ServerStatus_CurrentTime];
  const replies = await Promise.all(times.map((id) => services.read(`i=${id}`)));
  const [startedAt, now] = replies.map(({ value }) => Number(value.value)) as [number, number];
  const seenAt = performance.now();
  const other = sightings.get(device);
  // Anyone can announce a server, which must not stop a source.
  if (other && other.endpoint !== endpoint && (isAnnounced || !other.isAnnounced)) {
    if (startedAt > 0 && startedAt !== other.startedAt && now - startedAt > seenAt - other.seenAt) {
      throw new UaError(
        'rejected',
        `the server at ${other.endpoint} has the same application URI, so their Things would be mixed up; ` +
          'give this one a source with "Known by" set to "Its address"',
      );
    }
    if (!other.isAnnounced && isAnnounced) return;
  }
  sightings.set(device, { endpoint, isAnnounced, stopped, startedAt, seenAt });
}

/** Gives its `tw:device`. Rejects if it is not the server that is expected, or cannot be told from another. */
export async function identify(session: UaSession, endpoint: string, context: DescribeContext): Promise<string> {
  const isByAddress = context.options.identity === 'address';
  const device = `opcua:${digestOf(isByAddress ? endpoint : await ownNameOf(session))}`;
  if (context.device !== undefined && context.device !== device) {
    throw new UaError(
      'unreachable',
      'another OPC UA server is at this address; correct the address, or add a source for that one',
    );
  }
  for (const [key, { stopped }] of sightings) if (stopped.aborted) sightings.delete(key);
  const { isAnnounced, stopped } = context;
  if (!isByAddress) await checkIsUnique(session, device, { endpoint, isAnnounced, stopped });
  return device;
}
