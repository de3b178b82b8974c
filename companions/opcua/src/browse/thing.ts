// The TDs of one object: one, unless it is too large for a Thing.
import type { JsonObject } from '@thingwire/node-red-wot';
import { MODE_NAMES, type SecurityLevel } from '../security';
import type { UaSession } from '../session';
import { describeMethod, describeVariable, type DescribedMember, descriptionOf } from './affordances';
import { digestOf } from './identity';
import { type AddressSpaceWalk, type FoundObject, LIMITS, type ObjectMember } from './walk';

export interface BrowsedServer {
  readonly session: UaSession;
  readonly walk: AddressSpaceWalk;
  readonly endpoint: string;
  /** As in `tw:device`. */
  readonly device: string;
  readonly level: SecurityLevel;
  readonly hasLogin: boolean;
}

export interface DescribedObject {
  /** None for an object with nothing to use. */
  readonly tds: JsonObject[];
  /** It has more members than were asked for. */
  readonly isCut: boolean;
}

type KeyedAffordance = readonly [key: string, affordance: JsonObject];

/** How many members of an object are worked on together. More would hold up the flows. */
const AT_ONCE = 200;
/** Kepware has these below the server, and below each channel and device. */
const DIAGNOSTIC_FOLDERS = new Set(['_System', '_Statistics', '_Hints']);

function securityOf({ session, level, hasLogin }: BrowsedServer): JsonObject {
  if (level === 'auto') return { securityDefinitions: { server: { scheme: 'auto' } }, security: 'server' };
  const policy = session.description.securityPolicyUri?.replace(/.*#/, '');
  const securityDefinitions = {
    channel: { scheme: 'uav:channelsec', 'uav:securityMode': MODE_NAMES[level], 'uav:securityPolicy': policy },
    user: { scheme: 'uav:authentication', 'uav:userIdentityToken': hasLogin ? 'UserName' : 'Anonymous' },
    server: { scheme: 'combo', allOf: ['channel', 'user'] },
  };
  return { securityDefinitions, security: 'server' };
}

class MemberList {
  /** The names of those that were left out. */
  readonly skipped: string[] = [];
  isCut = false;
  private count = 0;
  private readonly seen = new Set<string>();

  constructor(
    private readonly server: BrowsedServer,
    private readonly most: number,
  ) {}

  /** By key, with the parts of structures after the rest. One that fails costs no other. */
  async describe(
    first: readonly ObjectMember[],
    describe: (member: ObjectMember) => Promise<DescribedMember>,
  ): Promise<KeyedAffordance[]> {
    const { session, walk } = this.server;
    const described: { member: ObjectMember; affordance: JsonObject }[] = [];
    for (let level = first, depth = 0; level.length > 0; depth++) {
      // A variable may be both in a ParameterSet and in the object itself.
      const fresh = level.filter(({ id }) => !this.seen.has(id.toString()) && this.seen.add(id.toString()));
      const taken = fresh.slice(0, depth < LIMITS.depth ? this.most - this.count : 0);
      this.count += taken.length;
      this.isCut ||= taken.length < fresh.length;
      const outcomes: PromiseSettledResult<DescribedMember>[] = [];
      for (let start = 0; start < taken.length; start += AT_ONCE) {
        outcomes.push(...(await Promise.allSettled(taken.slice(start, start + AT_ONCE).map(describe))));
        if (session.connection.failure) throw session.connection.failure;
        walk.signal.throwIfAborted();
      }
      level = outcomes.flatMap((outcome, index) => {
        const member = taken[index]!;
        if (outcome.status === 'rejected') this.skipped.push(member.key);
        else if (outcome.value.affordance) described.push({ member, affordance: outcome.value.affordance });
        return outcome.status === 'fulfilled' ? (outcome.value.parts ?? []) : [];
      });
    }
    // Browse names of two namespaces may be equal. A number by order could move to the other variable.
    const counts = new Map<string, number>();
    for (const { member } of described) counts.set(member.key, (counts.get(member.key) ?? 0) + 1);
    const keyOf = ({ key, id }: ObjectMember): string =>
      counts.get(key) === 1 ? key : `${key}_${digestOf(session.nodes.textOf(id)).slice(0, 6)}`;
    return described.map(({ member, affordance }) => [keyOf(member), affordance]);
  }
}

/** In runs that each fit a Thing. */
function split(affordances: readonly KeyedAffordance[]): KeyedAffordance[][] {
  const runs: KeyedAffordance[][] = [];
  let bytes = Infinity;
  for (const each of affordances) {
    const size = Buffer.byteLength(JSON.stringify(each));
    if (bytes + size > LIMITS.bytes || runs.at(-1)?.length === LIMITS.affordances) {
      runs.push([]);
      bytes = 0;
    }
    runs.at(-1)!.push(each);
    bytes += size;
  }
  return runs;
}

/** Takes at most `most` of its members. */
export async function describeObject(
  server: BrowsedServer,
  object: FoundObject,
  most: number,
): Promise<DescribedObject> {
  const { session, walk, endpoint, device } = server;
  const { path } = object;
  const members = new MemberList(server, most);
  const [actions, about] = await Promise.all([
    members.describe(object.methods, (method) => describeMethod(session, method)),
    descriptionOf(session, object.id),
  ]);
  const properties = await members.describe(object.variables, (variable) => describeVariable(session, walk, variable));
  const { isCut, skipped } = members;
  const all = [...actions, ...properties];
  if (path.some((name) => DIAGNOSTIC_FOLDERS.has(name)))
    for (const [, affordance] of all) affordance['tw:category'] = 'diagnostic';
  const id = session.nodes.textOf(object.id);
  const serverName = session.description.server.applicationName.text || 'an OPC UA server';
  const place = `${['Objects', ...path].join('/')} of ${serverName}`;
  const actionSet = new Set(actions);
  const tds = split(all).map((run, index) => {
    const td = {
      '@context': [
        'https://www.w3.org/2022/wot/td/v1.1',
        'https://webthings.io/schemas',
        { uav: 'http://opcfoundation.org/UA/WoT-Binding/', tw: 'urn:thingwire:' },
      ],
      '@type': 'uav:object',
      id: `urn:thingwire:${device}:${digestOf(id)}${index > 0 ? `:${index + 1}` : ''}`,
      title: `${path.at(-1) ?? 'Objects'}${index > 0 ? ` (${index + 1})` : ''}`,
      description: about ? `${about} (${place})` : place,
      'uav:id': id,
      'tw:device': device,
      'tw:area': path.slice(0, -1).join('/') || undefined,
      'tw:skipped': index === 0 && skipped.length > 0 ? skipped : undefined,
      base: `${endpoint}/`,
      ...securityOf(server),
      properties: Object.fromEntries(run.filter((each) => !actionSet.has(each))),
      actions: Object.fromEntries(run.filter((each) => actionSet.has(each))),
    };
    // Without the members that are undefined.
    return JSON.parse(JSON.stringify(td)) as JsonObject;
  });
  return { tds, isCut };
}
