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
}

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
  return [{ ...raw, property, name: asText(raw.name) ?? property, access: accessOf(raw), group }];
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
