// Which properties have a standard unit, and how their schema's scale converts to it.
import { asText } from '../support/json';
import { type DeviceScale, STANDARD_UNITS, type StandardScale, standardScale } from '../support/standard-scales';
import { affordanceHasType } from '../td/semantics';
import type { DataSchema, Property, Thing } from '../td/thing';
import { choicesOf, constantOf } from './enumerations';
import { numberTypeOf } from './number-types';
import { branchesOf, partsOf } from './structure';
import { openTypesOf } from './types';

const finite = (value: unknown): number | undefined => (Number.isFinite(value) ? (value as number) : undefined);

/** Undefined for what is no number. The range may be one branch beside listed values, as with the presets of zigbee2mqtt. */
export function deviceScaleOf(schema: DataSchema, thing: Thing, unit?: string): DeviceScale | undefined {
  const listed = choicesOf(schema, thing)?.map(({ value }) => finite(value) ?? NaN);
  if (listed) {
    const [minimum, maximum] = [listed.reduce((a, b) => Math.min(a, b)), listed.reduce((a, b) => Math.max(a, b))];
    return Number.isNaN(minimum) ? undefined : { unit, minimum, maximum, levels: listed };
  }
  const types = openTypesOf(schema, schema);
  if (!types.includes('integer')) return undefined;
  const parts = partsOf(schema, schema);
  const ranges = parts.flatMap(branchesOf).filter((part) => constantOf(part) === undefined && part.type !== 'null');
  const all: DataSchema = [...parts, ...(ranges.length === 1 ? ranges : [])].reduce((a, b) => ({ ...b, ...a }));
  // A schema without a type allows anything, and is a number only if it says more.
  if (types.includes('string') && (all.minimum ?? all.maximum ?? unit) === undefined) return undefined;
  const isWhole = !types.includes('number') || /int/.test(numberTypeOf(all.type)?.kind ?? '');
  const step = Math.max(finite(all.multipleOf) ?? 0, 0) || (isWhole ? 1 : undefined);
  const inside = (bound: unknown, sign: number): number | undefined =>
    step && Number.isFinite(bound) ? (bound as number) + sign * step : undefined;
  return {
    unit: unit ?? asText(all.unit),
    minimum: finite(all.minimum) ?? inside(all.exclusiveMinimum, 1),
    maximum: finite(all.maximum) ?? inside(all.exclusiveMaximum, -1),
    step,
  };
}

const scales = new WeakMap<Property, StandardScale | string | undefined>();

/** Undefined for a property with no standard unit. Text says why its scale cannot be known. */
export function standardScaleOf(thing: Thing, property: Property): StandardScale | string | undefined {
  if (scales.has(property)) return scales.get(property);
  const [, unit] = STANDARD_UNITS.find(([type]) => affordanceHasType(thing, property, type)) ?? [];
  const own = unit && deviceScaleOf(property.schema, thing, property.unit);
  const found = unit && (own ? standardScale(unit, own) : 'it is not a number');
  const scale = typeof found === 'string' ? `it cannot be converted to or from ${unit}, since ${found}` : found;
  scales.set(property, scale);
  return scale;
}
