// zigbee2mqtt lists no exposes for a group. It serves one with the converters of all its members.
import { asText, getMember, isObject, isTopicName, type JsonObject, toArray } from '../../index';
import { type Expose, exposesIn, GETTABLE } from './exposes';

/** What a group offers, by the kinds of its members. Each row has a `state` of its own, so the first that fits is used. */
const KINDS = [
  { types: ['light', 'switch'], names: ['state', 'brightness', 'color_temp', 'color_xy', 'color_hs'] },
  { types: ['cover'], names: ['state', 'position', 'tilt'] },
  { types: ['lock'], names: ['state'] },
];

function endpointNameOf(member: unknown, device: unknown): string | undefined {
  const id = String(Number(getMember(member, 'endpoint')));
  return asText(['endpoints', id, 'name'].reduce(getMember, device));
}

/** The exposes of the endpoint that is the member, each with its features as a group names them. */
function exposesOfMember(member: unknown, devices: ReadonlyMap<unknown, unknown>): JsonObject[] {
  const device = devices.get(getMember(member, 'ieee_address'));
  const endpoint = endpointNameOf(member, device) ?? String(Number(getMember(member, 'endpoint')));
  const exposes = toArray(getMember(getMember(device, 'definition'), 'exposes')).filter(isObject);
  const withoutEndpoint = (feature: JsonObject): JsonObject => ({
    ...feature,
    endpoint: undefined,
    category: undefined,
    property: asText(feature.property)?.replace(`_${endpoint}`, ''),
  });
  return exposes
    .filter((expose) => (expose.endpoint ?? endpoint) === endpoint)
    .map((expose) => ({ ...expose, features: toArray(expose.features).filter(isObject).map(withoutEndpoint) }));
}

/** Each member keeps to its own limits, so a group takes whatever any of them does. */
function withWidestRange(expose: Expose, features: readonly JsonObject[]): Expose {
  if (expose.type !== 'numeric') return expose;
  const bounds = (key: string): number[] =>
    features.flatMap((feature) =>
      feature.name === expose.name && Number.isFinite(feature[key]) ? Number(feature[key]) : [],
    );
  return {
    ...expose,
    value_min: Math.min(...bounds('value_min')),
    value_max: Math.max(...bounds('value_max')),
    presets: [],
  };
}

/** `devices` are the entries of `bridge/devices`, by IEEE address. */
export function exposesOfGroup(members: unknown, devices: ReadonlyMap<unknown, unknown>): Expose[] {
  const all = toArray(members).flatMap((member) => exposesOfMember(member, devices));
  for (const { types, names } of KINDS) {
    const ofKind = all.filter(({ type }) => types.includes(asText(type) ?? ''));
    // Some settings are switches too, with a `state` under another key.
    const features = ofKind
      .flatMap((expose) => expose.features as JsonObject[])
      .filter(({ name, property }) => property === name || property === 'color');
    const firsts = names.flatMap((name) => features.find((feature) => feature.name === name) ?? []);
    if (firsts.length === 0) continue;
    const type = types.find((each) => ofKind.some((expose) => expose.type === each));
    return exposesIn([{ type, features: firsts }]).map((expose) => withWidestRange(expose, features));
  }
  return [];
}

/**
 * A group's own `/get` is a broadcast, and does nothing where Hue lights are members. Its state follows theirs, so each
 * is asked for `state`, and the first that has another member for that.
 */
export function devicesToAsk(
  members: unknown,
  devices: ReadonlyMap<unknown, unknown>,
  ofGroup: readonly Expose[],
): JsonObject {
  const unasked = new Set(ofGroup.map(({ property }) => property));
  const entries = toArray(members).flatMap((member) => {
    const device = devices.get(getMember(member, 'ieee_address'));
    const path = [asText(getMember(device, 'friendly_name')), endpointNameOf(member, device)].filter(Boolean).join('/');
    const keys = exposesOfGroup([member], devices)
      .filter(({ property, access }) => access & GETTABLE && (property === 'state' || unasked.delete(property)))
      .map(({ property }) => property);
    return isTopicName(path) && keys.length > 0 ? [[path, keys] as const] : [];
  });
  return Object.fromEntries(entries);
}
