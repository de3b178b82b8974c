// The TD of one object.
import { createHash } from 'node:crypto';
import type { JsonObject } from '@thingwire/node-red-wot';
import { MODE_NAMES, type SecurityLevel } from '../security';
import type { UaSession } from '../session';
import { describeMethod, describeVariable, type DescribedMember } from './affordances';
import { type AddressSpaceWalk, type FoundObject, LIMITS, type ObjectMember } from './walk';

export interface BrowsedServer {
  readonly session: UaSession;
  readonly walk: AddressSpaceWalk;
  readonly endpoint: string;
  readonly level: SecurityLevel;
  readonly hasLogin: boolean;
}

const digestOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** By its application URI, which stays when the address changes. */
export function deviceOf({ description, nodes }: UaSession): string {
  return `opcua:${digestOf(description.server.applicationUri ?? nodes.namespaces[1] ?? '')}`;
}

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
  private readonly seen = new Set<string>();

  constructor(private readonly server: BrowsedServer) {}

  /** By key, with the parts of structures after the rest. One that fails costs no other. */
  async describe(
    first: readonly ObjectMember[],
    describe: (member: ObjectMember) => Promise<DescribedMember>,
  ): Promise<JsonObject> {
    const { session } = this.server;
    const described: { member: ObjectMember; affordance: JsonObject }[] = [];
    for (let level = first, depth = 0; level.length > 0; depth++) {
      const fresh = level.filter(({ id }) => !this.seen.has(id.toString()));
      const taken = fresh.slice(0, depth < LIMITS.depth ? Math.max(LIMITS.members - this.seen.size, 0) : 0);
      this.isCut ||= taken.length < fresh.length;
      for (const { id } of taken) this.seen.add(id.toString());
      const outcomes = await Promise.allSettled(taken.map(describe));
      if (session.connection.failure) throw session.connection.failure;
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
    return Object.fromEntries(described.map(({ member, affordance }) => [keyOf(member), affordance]));
  }
}

/** `td` is undefined for an object with nothing to use. `isCut` says that it has more members than a Thing may have. */
export async function describeObject(
  server: BrowsedServer,
  object: FoundObject,
): Promise<{ td: JsonObject | undefined; isCut: boolean }> {
  const { session, walk, endpoint } = server;
  const members = new MemberList(server);
  const actions = await members.describe(object.methods, (method) => describeMethod(session, method));
  const properties = await members.describe(object.variables, (variable) => describeVariable(session, walk, variable));
  const { isCut, skipped } = members;
  if (Object.keys({ ...actions, ...properties }).length === 0) return { td: undefined, isCut };
  const [device, id] = [deviceOf(session), session.nodes.textOf(object.id)];
  const serverName = session.description.server.applicationName.text || 'an OPC UA server';
  const td = {
    '@context': [
      'https://www.w3.org/2022/wot/td/v1.1',
      'https://webthings.io/schemas',
      { uav: 'http://opcfoundation.org/UA/WoT-Binding/', tw: 'urn:thingwire:' },
    ],
    '@type': 'uav:object',
    id: `urn:thingwire:${device}:${digestOf(id)}`,
    title: object.path.at(-1) ?? 'Objects',
    description: `${['Objects', ...object.path].join('/')} of ${serverName}`,
    'uav:id': id,
    'tw:device': device,
    'tw:area': object.path.slice(0, -1).join('/') || undefined,
    'tw:skipped': skipped.length > 0 ? skipped : undefined,
    base: `${endpoint}/`,
    ...securityOf(server),
    properties,
    actions,
  };
  // Without the members that are undefined.
  return { td: JSON.parse(JSON.stringify(td)) as JsonObject, isCut };
}
