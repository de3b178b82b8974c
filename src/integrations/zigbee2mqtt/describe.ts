// An entry of zigbee2mqtt's `bridge/devices` or `bridge/groups` as a Thing Description.
import { asText, getMember, isObject, type JsonObject } from '../../index';
import { affordancesFor } from './affordances';
import { CAPABILITY_CONTEXT, thingTypesOf } from './capabilities';
import { type SceneList, sceneListsOf } from './commands';
import { type Expose, exposesIn } from './exposes';
import { devicesToAsk, exposesOfGroup } from './groups';
import { defined } from './schemas';
import type { ZigbeeTerm } from './term';

/** zigbee2mqtt binds remotes to this group by itself (DEFAULT_BIND_GROUP_ID in utils.ts). */
const DEFAULT_BIND_GROUP = 901;

export interface Bridge {
  /** The broker's URL. */
  readonly href: string;
  readonly baseTopic: string;
  readonly needsLogin: boolean;
}

/** A device or a group. */
export interface ZigbeeEntity {
  /** A device's IEEE address, or `group:` and a group's id. It survives a rename. */
  readonly key: string;
  readonly isGroup: boolean;
  /** Where it publishes its state. */
  readonly topic: string;
  readonly availabilityTopics: readonly string[];
  readonly document: JsonObject;
}

interface EntityFacts {
  readonly key: string;
  /** After `urn:thingwire:zigbee:`. */
  readonly id: string;
  readonly term: Omit<ZigbeeTerm, 'baseTopic'>;
  readonly members: JsonObject;
  readonly exposes: readonly Expose[];
  readonly scenes: readonly SceneList[];
}

function describe({ key, id, term, members, exposes, scenes }: EntityFacts, bridge: Bridge): ZigbeeEntity {
  const { href, baseTopic, needsLogin } = bridge;
  const topic = `${baseTopic}/${term.name}`;
  const availabilityTopics = [`${topic}/availability`, `${baseTopic}/bridge/state`];
  const types = thingTypesOf(exposes);
  const document = defined({
    '@context': [
      'https://www.w3.org/2022/wot/td/v1.1',
      CAPABILITY_CONTEXT,
      { mqv: 'http://www.w3.org/2018/wot/mqtt#', tw: 'urn:thingwire:' },
    ],
    '@type': types.length > 0 ? types : undefined,
    id: `urn:thingwire:zigbee:${id}`,
    title: term.name,
    ...members,
    securityDefinitions: { broker: { scheme: needsLogin ? 'basic' : 'nosec' } },
    security: 'broker',
    ...affordancesFor(exposes, scenes, { href, topic, availabilityTopics, term: { baseTopic, ...term } }),
  });
  return { key, isGroup: term.devices !== undefined, topic, availabilityTopics, document };
}

function descriptionOf(entry: unknown, definition: JsonObject): string | undefined {
  const make = [definition.vendor, definition.model].filter(asText).join(' ');
  const ownText = asText(getMember(entry, 'description'));
  return ownText || [make, definition.description].filter(asText).join(': ') || undefined;
}

const isCoordinator = (entry: unknown): boolean => getMember(entry, 'type') === 'Coordinator';
const addressOf = (entry: unknown): string | undefined => asText(getMember(entry, 'ieee_address'));

/** Undefined for the coordinator, and for a device that has no definition yet because its interview is under way. */
export function describeDevice(entry: unknown, bridge: Bridge): ZigbeeEntity | undefined {
  const key = addressOf(entry);
  const definition = getMember(entry, 'definition');
  if (!key || !isObject(definition) || isCoordinator(entry)) return undefined;
  const name = asText(getMember(entry, 'friendly_name')) || key;
  const digits = /^0x([\da-f]{16})$/.exec(key.toLowerCase())?.[1];
  const facts = {
    key,
    id: key.replace(/\W/g, ''),
    term: getMember(entry, 'type') === 'EndDevice' ? { name, sleeps: true } : { name },
    members: { description: descriptionOf(entry, definition), 'tw:identifiers': digits && [`zigbee:${digits}`] },
    exposes: exposesIn(definition.exposes),
    scenes: sceneListsOf(getMember(entry, 'endpoints')),
  };
  return describe(facts, bridge);
}

/** Those whose members can do something together. `devices` are the entries of `bridge/devices`. */
export function describeGroups(
  entries: readonly unknown[],
  devices: readonly unknown[],
  bridge: Bridge,
): ZigbeeEntity[] {
  const byAddress = new Map(devices.map((device) => [addressOf(device), device]));
  // Every network counts its groups from 1.
  const network = (addressOf(devices.find(isCoordinator)) ?? bridge.baseTopic).replace(/\W/g, '');
  return entries.filter(isObject).flatMap(({ id, friendly_name, description, members, scenes }) => {
    if (!Number.isInteger(id) || id === DEFAULT_BIND_GROUP) return [];
    const exposes = exposesOfGroup(members, byAddress);
    const facts = {
      key: `group:${Number(id)}`,
      id: `${network}:group:${Number(id)}`,
      term: { name: asText(friendly_name) || String(Number(id)), devices: devicesToAsk(members, byAddress, exposes) },
      members: { description: asText(description) || 'Zigbee group' },
      exposes,
      scenes: [{ scenes }],
    };
    return exposes.length > 0 ? describe(facts, bridge) : [];
  });
}
