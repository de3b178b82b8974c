// Reads zigbee2mqtt's `exposes`, which external converters write too, so any member may be missing or malformed.
import { asText, isObject, type JsonObject, toArray } from '../../index';

/** The bits of `access`. */
export const PUBLISHED = 1;
export const SETTABLE = 2;
export const GETTABLE = 4;

/** One member of a device's state. */
export interface Expose extends JsonObject {
  readonly property: string;
  readonly name: string;
  readonly access: number;
  /** The type of the expose that groups it with others: `light`, `switch`, `climate`. */
  readonly group: string | undefined;
  /** Set where this is a second name for another member. */
  readonly aliasOf?: string | undefined;
}

export function isSecret(member: string): boolean {
  return /pin_?code|password|(admin|pairing|user)_code|^user_status$/.test(member);
}

/** Asking a lock for its PIN codes takes a request by radio for each of up to 250 users. */
export function isAskedByName({ property, access }: Expose): boolean {
  return (access & GETTABLE) !== 0 && isSecret(property);
}

export function isPinCodeList({ property, type }: Expose): boolean {
  return property === 'pin_code' && type === 'composite';
}

/** zigbee2mqtt's own scales, which an external converter may leave unsaid. Converting to other units needs them. */
const LIGHT_SCALES = new Map<string, JsonObject>([
  ['brightness', { value_min: 0, value_max: 254 }],
  ['color_temp', { unit: 'mired', value_min: 25, value_max: 1000 }],
]);

function objectsIn(list: unknown): JsonObject[] {
  return toArray(list).filter(isObject);
}

function accessOf({ access, features }: JsonObject): number {
  if (typeof access === 'number') return access;
  return objectsIn(features).reduce((bits, feature) => bits | accessOf(feature), 0) || PUBLISHED;
}

function flatten(raw: JsonObject, group: string | undefined): Expose[] {
  const property = asText(raw.property);
  if (property === undefined) return objectsIn(raw.features).flatMap((feature) => flatten(feature, asText(raw.type)));
  const name = asText(raw.name) ?? property;
  const scale = group === 'light' ? LIGHT_SCALES.get(name) : undefined;
  return [{ ...scale, ...raw, property, name, access: accessOf(raw), group, aliasOf: undefined }];
}

/** Two exposes may describe one member, as a light's colour is both x/y and hue/saturation. */
function merge(first: Expose, second: Expose): Expose {
  const merged = { ...first, access: first.access | second.access };
  if (first.type !== second.type) return merged;
  if (first.type === 'enum') return { ...merged, values: [...toArray(first.values), ...toArray(second.values)] };
  if (first.type !== 'composite' || first.name === second.name) return merged;
  const features = [...toArray(first.features), ...toArray(second.features)];
  const description = [first.description, second.description].filter(asText).join('. Or: ');
  const name = first.property.replace(`_${asText(first.endpoint)}`, '');
  return { ...merged, features, description, name, label: undefined };
}

/** One expose for each `property` in a list of exposes or features. */
export function exposesIn(list: unknown): Expose[] {
  const byProperty = new Map<string, Expose>();
  for (const expose of objectsIn(list).flatMap((raw) => flatten(raw, undefined))) {
    const earlier = byProperty.get(expose.property);
    byProperty.set(expose.property, earlier ? merge(earlier, expose) : expose);
  }
  return [...byProperty.values()];
}

/** The members of a composite. An endpoint's name is added to each, but a light's converters take them without. */
export function membersOf({ features, group }: JsonObject): Expose[] {
  const members = exposesIn(features);
  return group === 'light' ? members.map((member) => ({ ...member, property: member.name })) : members;
}
