// The TD of one owner of services: a device, a room, a zone, a motion area or the whole home.
import { capabilities, isObject, type JsonObject, numberAt, TdBuilder, textAt } from '../../index';
import type { BridgePeer } from './certificate';
import { KEY_HEADER, RESOURCE_PATH } from './client';
import { eventsOf, isControl } from './controls';
import { type HueResource, nameOf, pathOf } from './resource';
import { scenesOf } from './scenes';
import { isLight, PROPERTIES_BY_TYPE, propertiesOf } from './services';
import type { ResourceStore } from './store';

export interface OwnerPlace {
  readonly url: string;
  readonly peer: BridgePeer;
  readonly area: string | undefined;
}

/** By type: what such an owner is called, for lack of a name or a product. */
const OWNERS = new Map([
  ['device', 'Hue device'],
  ['room', 'Hue room'],
  ['zone', 'Hue zone'],
  ['bridge_home', 'All Hue lights'],
  ['motion_area_configuration', 'Hue motion area'],
  ['service_group', 'Hue sensor group'],
]);
export const OWNER_TYPES = [...OWNERS.keys()];

/** Services for the bridge's own use, which are not named in `tw:skipped`. */
const INTERNAL = /^(bridge|entertainment|motion_area_candidate|zigbee_device_discovery)\//;
const ORDER = [...PROPERTIES_BY_TYPE.keys()];

/** Keys get their numbers in this order, so it rests on nothing that the user can change. */
function compareServices(a: HueResource, b: HueResource): number {
  const numberOf = (service: HueResource): number =>
    numberAt(service, 'service_id') ?? numberAt(service.metadata, 'control_id') ?? 0;
  return ORDER.indexOf(a.type) - ORDER.indexOf(b.type) || numberOf(a) - numberOf(b) || (a.id < b.id ? -1 : 1);
}

function builderFor(owner: HueResource, services: readonly HueResource[], { url, peer, area }: OwnerPlace): TdBuilder {
  const product = ['manufacturer_name', 'product_name', 'model_id'].map((name) => textAt(owner.product_data, name));
  const zigbee = services.find(({ type }) => type === 'zigbee_connectivity');
  const address = /^[\da-f]{16}\b/.exec(textAt(zigbee, 'mac_address')?.replaceAll(':', '').toLowerCase() ?? '');
  const label = OWNERS.get(owner.type)!;
  return new TdBuilder({
    id: `hue:${owner.id}`,
    title: nameOf(owner) ?? (product[1] || label),
    device: `hue:${peer.bridgeId}`,
    identifiers: [`hue:${owner.id}`, ...(address ? [`zigbee:${address[0]}`] : [])],
    form: { href: RESOURCE_PATH, subprotocol: 'hue' },
    security: { scheme: 'apikey', in: 'header', name: KEY_HEADER },
    members: {
      description: product.filter(Boolean).join(', ') || label,
      base: `${url}/`,
      'tw:area': area,
      'tw:peer': peer,
    },
  });
}

function addServices(builder: TdBuilder, owner: HueResource, services: readonly HueResource[]): void {
  // Without types, no flow that selects by capability switches the whole home, plugs included, by accident.
  const untyped = owner.type === 'bridge_home' ? { '@type': undefined } : undefined;
  const lights = services.filter(isLight);
  for (const service of services) {
    const path = pathOf(service);
    const channel = lights.length > 1 && lights.includes(service);
    const prefix = channel ? `${nameOf(service) ?? `Light ${lights.indexOf(service) + 1}`}: ` : '';
    const properties = propertiesOf(service);
    for (const [member, property] of Object.entries(properties)) {
      if (!property) continue;
      const { title, capability, members } = property;
      builder.addProperty(member, {
        ...property,
        title: prefix + title,
        ...(untyped && { capability: undefined, members: { ...capability?.schema, ...members, ...untyped } }),
        target: [path, member],
      });
    }
    if (properties.on && !untyped) {
      builder.addAction('toggle', {
        title: `${prefix}Toggle`,
        capability: capabilities.toggle,
        target: [path, 'toggle'],
      });
    }
    const events = isControl(service) ? eventsOf(service, owner) : [];
    for (const { key, member, ...spec } of events) builder.addEvent(key, { ...spec, target: [path, member] });
    if (events.length === 0 && !Object.values(properties).some(Boolean)) builder.skip(service.type);
  }
}

/** Undefined for a room or the like that offers nothing. */
export function describeOwner(owner: HueResource, store: ResourceStore, place: OwnerPlace): JsonObject | undefined {
  const path = pathOf(owner);
  const links = store.servicesOf(owner).filter((link) => !INTERNAL.test(link));
  const services = links.flatMap((link) => store.get(link) ?? []).sort(compareServices);
  const builder = builderFor(owner, services, place);
  addServices(builder, owner, services);
  for (const link of links.toSorted()) {
    if (!store.get(link)) builder.skip(`${link.split('/')[0] || 'a service'} (not listed by the bridge)`);
  }
  const scenes = owner.type === 'device' ? [] : [...scenesOf(store, path).keys()].sort();
  if (scenes.length > 0) {
    const members = { input: { title: 'Scene', type: 'string', enum: scenes } };
    builder.addAction('recallScene', { title: 'Recall scene', members, target: [path, 'recallScene'] });
  }
  if (isObject(owner.identify)) {
    builder.addAction('identify', { title: 'Identify', category: 'diagnostic', target: [path, 'identify'] });
  }
  return builder.isEmpty && owner.type !== 'device' ? undefined : builder.build();
}
