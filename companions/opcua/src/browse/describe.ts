// Browses a server into Things, the upper levels first.
import type { DescribeContext } from '@thingwire/node-red-wot';
import { UaError } from '../errors';
import { endpointOf } from '../href';
import type { SecurityLevel } from '../security';
import { leaseSession } from '../shared-session';
import { type BrowsedServer, describeObject, deviceOf } from './thing';
import { AddressSpaceWalk, type FoundObject, LIMITS } from './walk';

/** How many objects are worked on together, so that their requests are joined. */
const AT_ONCE = 20;
const ADVICE = 'Let a user log in who sees less of the server, or describe the rest in a TD of your own';

async function addThings(server: BrowsedServer, context: DescribeContext, signal: AbortSignal): Promise<void> {
  const { session, walk } = server;
  const waiting = [walk.root];
  let things = 0;
  const refuse = ({ path }: FoundObject, error: Error): void => context.refuse(['Objects', ...path].join('/'), error);
  const overLimit = (what: string): Error => new UaError('overloaded', `${what}. ${ADVICE}`);
  const visit = async (object: FoundObject): ReturnType<typeof describeObject> => {
    await walk.expand(object);
    return describeObject(server, object);
  };
  const stopProgress = session.connection.onReply(() => context.progress(`${things} Things, ${walk.count} nodes`));
  try {
    while (waiting.length > 0) {
      if (walk.count >= LIMITS.nodes || things > context.maxThings) {
        const reached = things > context.maxThings ? `${context.maxThings} Things` : `${LIMITS.nodes} nodes`;
        return context.refuse(
          'The rest',
          overLimit(`the browse stopped after ${reached}, with ${waiting.length} objects left`),
        );
      }
      const objects = waiting.splice(0, AT_ONCE);
      const outcomes = await Promise.allSettled(objects.map(visit));
      signal.throwIfAborted();
      if (session.connection.failure) throw session.connection.failure;
      for (const [index, outcome] of outcomes.entries()) {
        const object = objects[index]!;
        if (outcome.status === 'rejected') {
          if (object.path.length === 0) throw outcome.reason;
          refuse(object, outcome.reason as Error);
          continue;
        }
        const { td, isCut } = outcome.value;
        const isDeepest = object.path.length >= LIMITS.depth && object.children.length > 0;
        if (isCut) refuse(object, overLimit(`only its first ${LIMITS.members} variables and methods are listed`));
        if (isDeepest) refuse(object, overLimit(`what lies below it is more than ${LIMITS.depth} levels deep`));
        else for (const child of object.children) waiting.push(child);
        if (td) await context.add(td);
        if (td) things++;
      }
    }
  } finally {
    stopProgress();
  }
}

export async function describeServer(context: DescribeContext, signal: AbortSignal): Promise<void> {
  const { credentials, isAnnounced, options, device } = context;
  const [endpoint, level] = [endpointOf(context.url), options.security as SecurityLevel];
  const lease = leaseSession({ endpoint, level, credentials, isAnnounced }, context);
  try {
    const session = await lease.session(signal, true);
    if (device !== undefined && device !== deviceOf(session)) {
      throw new UaError(
        'unreachable',
        'another OPC UA server is at this address; correct the address, or add a source for that one',
      );
    }
    const walk = new AddressSpaceWalk(session, signal);
    const server = { session, walk, endpoint, level, hasLogin: Boolean(credentials.username) };
    await session.run(() => session.nodes.refresh().then(() => addThings(server, context, signal)), signal);
  } finally {
    lease.release();
  }
}
