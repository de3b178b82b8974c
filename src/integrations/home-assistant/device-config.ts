// The payload of Home Assistant's device-based MQTT discovery.
import { asText, getMember, isObject, type JsonObject, parseDeviceJson, type ThingInfo } from '../../index';
import type { Entity } from './entities';
import type { NativeEntity } from './native/entity';

/** The topics of one device. */
export class Topics {
  readonly config: string;
  readonly birth: string;
  readonly availability: string;
  readonly commands: string;
  private readonly base: string;

  /** `id` holds only letters, digits, `_` and `-`. */
  constructor(
    prefix: string,
    readonly id: string,
  ) {
    this.base = `thingwire/${id}`;
    this.config = `${prefix}/device/thingwire_${id}/config`;
    this.birth = `${prefix}/status`;
    this.availability = `${this.base}/availability`;
    this.commands = this.commandOf({ key: '+' });
  }

  stateOf({ key }: Pick<Entity, 'key'>): string {
    return `${this.base}/${key}/state`;
  }

  isState(topic: unknown): topic is string {
    return typeof topic === 'string' && new RegExp(`^${this.base}/[\\w-]+/state$`).test(topic);
  }

  commandOf({ key }: Pick<Entity, 'key'>): string {
    return `${this.base}/${key}/set`;
  }
}

function topicFieldsOf(entity: Entity | NativeEntity, topics: Topics): JsonObject {
  if (!('features' in entity)) {
    const { toState, fromCommand } = entity;
    return { state_topic: toState && topics.stateOf(entity), command_topic: fromCommand && topics.commandOf(entity) };
  }
  const fields: JsonObject = {};
  for (const feature of entity.features) {
    if (feature.state) fields[feature.state.field] = topics.stateOf(feature);
    if (feature.command) fields[feature.command.field] = topics.commandOf(feature);
  }
  return fields;
}

function componentOf(entity: Entity | NativeEntity, topics: Topics): JsonObject {
  const { config, name, key } = entity;
  return { ...config, name, unique_id: `thingwire_${topics.id}_${key}`, ...topicFieldsOf(entity, topics) };
}

/** A component in `removed`, by key and platform, is listed with only its platform, which deletes it. */
export function deviceConfig(
  thing: ThingInfo,
  entities: readonly (Entity | NativeEntity)[],
  topics: Topics,
  { identifier = thing.id, removed = new Map() }: { identifier?: string; removed?: ReadonlyMap<string, string> } = {},
): string {
  const components = [
    ...entities.map((entity) => [entity.key, componentOf(entity, topics)] as const),
    ...Array.from(removed, ([key, platform]) => [key, { platform }] as const),
  ];
  const version = asText(getMember(thing.document.version, 'instance'));
  return JSON.stringify({
    device: { identifiers: [identifier], name: thing.title, sw_version: version },
    origin: { name: 'Thingwire for Node-RED' },
    availability_topic: topics.availability,
    components: Object.fromEntries(components),
  });
}

/** What a discovery payload has told Home Assistant. */
export interface AnnouncedEntities {
  /** By the component's key. */
  readonly platforms: ReadonlyMap<string, string>;
  readonly stateTopics: ReadonlySet<string>;
}

export function announcedIn(payload: string, topics: Topics): AnnouncedEntities {
  const platforms = new Map<string, string>();
  const stateTopics = new Set<string>();
  let components: unknown;
  try {
    components = getMember(parseDeviceJson(payload), 'components');
  } catch {
    return { platforms, stateTopics };
  }
  for (const [key, component] of Object.entries(isObject(components) ? components : {})) {
    if (!isObject(component) || !component.unique_id || typeof component.platform !== 'string') continue;
    platforms.set(key, component.platform);
    for (const topic of Object.values(component)) if (topics.isState(topic)) stateTopics.add(topic);
  }
  return { platforms, stateTopics };
}
