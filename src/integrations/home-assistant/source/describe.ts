// Lists the Things of a Home Assistant.
import {
  asText,
  type DescribeContext,
  type DeviceProtocol,
  getMember,
  isObject,
  type JsonObject,
  type TdHeader,
  toArray,
} from '../../../index';
import type { HomeAssistantConnection } from './connection';
import type { RegisteredEntity } from './entity-registry';
import { identifiersOf } from './identifiers';
import { type ListedEntityView, nameOf } from './naming';
import { SOCKET_PATH, unlessRefused } from './socket';
import { isAvailable } from './states';
import { describeThing, type ThingOutline } from './thing';

/** Each stands for one lightning strike or earthquake. */
const TRANSIENT = /^geo_location\./;

/** Every release of the wot-homeassistant node gives its entities such a unique id. */
const isPublished = ({ entry }: ListedEntityView): boolean =>
  entry?.platform === 'mqtt' && entry.uniqueId.startsWith('thingwire_');

/** A published Thing's id is its device's identifier, and only this pack makes such ids. */
function hasOurId(device: JsonObject | undefined): boolean {
  const pairs = toArray(device?.identifiers).map(toArray);
  return pairs.some(([type, id]) => type === 'mqtt' && asText(id)?.startsWith('urn:thingwire:'));
}

const namesOf = (device: JsonObject | undefined): string[] =>
  [device?.name_by_user, device?.name].flatMap((name) => asText(name) || []);

function makeOf(maker = '', model = ''): string | undefined {
  return (model.startsWith(maker) ? model : `${maker} ${model}`).trim() || undefined;
}

function indexed(list: unknown, key: string): Map<unknown, JsonObject> {
  const entries = toArray(list).filter(isObject);
  return new Map(entries.map((entry) => [entry[key], entry]));
}

/** By the id of their Thing. */
async function listEntities(
  connection: HomeAssistantConnection,
  withState: readonly string[],
  signal: AbortSignal,
): Promise<Map<string, ListedEntityView[]>> {
  const { registry, states } = connection;
  await registry.refresh(signal);
  const entries = [...registry.byId.values()];
  const unregistered = withState.filter((entityId) => !registry.byEntityId.has(entityId));
  const details = await registry.detailsOf(entries, signal);

  const things = new Map<string, ListedEntityView[]>();
  const add = (entityId: string, entry?: RegisteredEntity): void => {
    const state = states.get(entityId);
    const known = entry && details.get(entry.id);
    const attributes = state?.attributes ?? known?.attributes ?? {};
    const id = entry?.deviceId ?? entry?.id ?? entityId;
    if (!things.has(id)) things.set(id, []);
    things.get(id)!.push({
      entityId,
      entry,
      state: state?.state ?? 'unavailable',
      attributes,
      originalClass: known ? known.originalClass : asText(attributes.device_class),
      hasState: state !== undefined,
      temperatureUnit: connection.temperatureUnit,
    });
  };
  for (const entry of entries) add(entry.entityId, entry);
  for (const entityId of unregistered) if (states.has(entityId)) add(entityId);
  return things;
}

export async function describe(context: DescribeContext, protocol: DeviceProtocol, signal: AbortSignal): Promise<void> {
  const connection = (await context.connect(protocol)) as HomeAssistantConnection;
  // Taken before the registries are read, so that a new entity is never mistaken for one without an entry.
  const withState = [...connection.states.keys()].filter((entityId) => !TRANSIENT.test(entityId));
  const list = (registry: string): Promise<unknown> =>
    connection.socket.request({ type: `config/${registry}_registry/list` }, signal);
  const areas = indexed(await list('area').catch(unlessRefused), 'area_id');
  const things = await listEntities(connection, withState, signal);
  const devices = indexed(await list('device'), 'id');

  const headerOf = (id: string, title: string, areaId: unknown, description?: string): TdHeader => ({
    id: `homeassistant:${id}`,
    title,
    device: context.device,
    form: { href: SOCKET_PATH, subprotocol: protocol.name },
    security: { scheme: 'bearer' },
    members: {
      description,
      base: context.url.replace(/^http/, 'ws'),
      'tw:area': asText(areas.get(areaId)?.name),
      'tw:via': 'Home Assistant',
    },
  });

  const outlineOf = (id: string, entities: ListedEntityView[]): ThingOutline => {
    const device = devices.get(id);
    if (!device) {
      const header = headerOf(id, nameOf(entities[0]!), entities[0]!.entry?.areaId);
      return { header, entities, names: [], isService: false };
    }
    // A child, from release 2026.9 on, is a part of its parent, such as one outlet of a power strip.
    const parent = devices.get(device.parent_device_id);
    const { manufacturer, model, entry_type: type } = parent ?? device;
    const names = namesOf(device);
    const [name = asText(model) || 'Device'] = names;
    const [parentName = ''] = device.name_by_user ? [] : namesOf(parent);
    const title = name.includes(parentName) ? name : `${parentName} ${name}`;
    const header = headerOf(id, title, device.area_id ?? parent?.area_id, makeOf(asText(manufacturer), asText(model)));
    return {
      header: { ...header, identifiers: identifiersOf(device) },
      entities,
      names,
      isService: type === 'service',
    };
  };

  const previous = new Map(context.previous.map((td) => [td.id, td]));
  const isStarting = /^(NOT_RUNNING|STARTING|STOPPING)$/.test(String(getMember(connection.config, 'state')));
  for (const [id, entities] of things) {
    if (entities.some(isPublished) || hasOurId(devices.get(id))) continue;
    const enabled = entities.filter(({ entry }) => !entry?.isDisabled);
    const before = previous.get(`urn:thingwire:homeassistant:${id}`);
    // Units and features are only in the states, which Home Assistant adds one by one while it starts.
    const isIncomplete = isStarting && enabled.some(({ hasState }) => !hasState);
    const td = isIncomplete ? before : describeThing(outlineOf(id, entities), before);
    if (td) await context.add(td, { available: enabled.some(isAvailable) });
  }
}
