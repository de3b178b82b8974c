// The payload of Home Assistant's device-based MQTT discovery.
import { asText, getMember, isObject, type JsonObject, parseDeviceJson, type ThingInfo } from '../../index';
import type { Entity } from './entities';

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

  commandOf({ key }: Pick<Entity, 'key'>): string {
    return `${this.base}/${key}/set`;
  }
}

function componentOf(entity: Entity, topics: Topics): JsonObject {
  return {
    ...entity.config,
    name: entity.name,
    unique_id: `thingwire_${topics.id}_${entity.key}`,
    state_topic: entity.toState && topics.stateOf(entity),
    command_topic: entity.fromCommand && topics.commandOf(entity),
  };
}

/** A component in `removed`, by key and platform, is listed with only its platform, which deletes it. */
export function deviceConfig(
  thing: ThingInfo,
  entities: readonly Entity[],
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

/** The platform of each component of a payload from the broker, by key. */
export function platformsIn(payload: string): Map<string, string> {
  let components: unknown;
  try {
    components = getMember(parseDeviceJson(payload), 'components');
  } catch {
    return new Map();
  }
  const entries = Object.entries(isObject(components) ? components : {});
  return new Map(
    entries.flatMap(([key, component]) => {
      const platform = asText(getMember(component, 'platform'));
      return platform && getMember(component, 'unique_id') ? [[key, platform] as const] : [];
    }),
  );
}
