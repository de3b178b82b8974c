// Browses a server into Things, the upper levels first.
import type { DescribeContext } from '@thingwire/node-red-wot';
import { UaError } from '../errors';
import { endpointOf } from '../href';
import type { SecurityLevel } from '../security';
import { leaseSession } from '../shared-session';
import { identify } from './identity';
import { type BrowsedServer, type DescribedObject, describeObject } from './thing';
import { AddressSpaceWalk, type FoundObject, LIMITS } from './walk';

/** How many objects are worked on together, so that their requests are joined. */
const AT_ONCE = 20;
const ADVICE = 'Let a user log in who sees less of the server, or describe the rest in a TD of your own';

async function addThings(server: BrowsedServer, context: DescribeContext, signal: AbortSignal): Promise<void> {
  const { session, walk } = server;
  const waiting = [walk.root];
  const atFirst = Math.min(LIMITS.affordances, LIMITS.members);
  let things = 0;
  const refuse = ({ path }: FoundObject, error: Error): void => context.refuse(['Objects', ...path].join('/'), error);
  const overLimit = (what: string): Error => new UaError('overloaded', `${what}. ${ADVICE}`);
  const visit = async (object: FoundObject): Promise<DescribedObject> => {
    await walk.expand(object);
    return describeObject(server, object, atFirst);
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
        // A large object is taken in full by itself, so that memory holds only one.
        const isLarge = outcome.value.isCut && walk.count < LIMITS.nodes;
        const { tds, isCut } = isLarge ? await describeObject(server, object, LIMITS.members) : outcome.value;
        const children = walk.takeChildren(object);
        const isDeepest = object.path.length >= LIMITS.depth && children.length > 0;
        const most = isLarge ? LIMITS.members : atFirst;
        if (isCut) refuse(object, overLimit(`only its first ${most} variables and methods are listed`));
        if (isDeepest) refuse(object, overLimit(`what lies below it is more than ${LIMITS.depth} levels deep`));
        else for (const child of children) waiting.push(child);
        for (const td of tds) await context.add(td);
        things += tds.length;
      }
    }
  } finally {
    stopProgress();
  }
}

export async function describeServer(context: DescribeContext, signal: AbortSignal): Promise<void> {
  const { credentials, isAnnounced, options } = context;
  const [endpoint, level] = [endpointOf(context.url), options.security as SecurityLevel];
  const lease = leaseSession({ endpoint, level, credentials, isAnnounced }, context);
  try {
    const session = await lease.session(signal, true);
    await session.run(async () => {
      await session.nodes.refresh();
      const device = await identify(session, endpoint, context);
      const walk = new AddressSpaceWalk(session, signal);
      const hasLogin = Boolean(credentials.username);
      await addThings({ session, walk, endpoint, device, level, hasLogin }, context, signal);
    }, signal);
  } finally {
    lease.release();
  }
}
