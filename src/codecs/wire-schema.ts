// A TD's schema describes the value in the flow. A codec needs that of the value on the wire.
import { membersOf } from '../schema/enumerations';
import { numberTypeOf } from '../schema/number-types';
import { describersOf } from '../schema/structure';
import { openTypesOf } from '../schema/types';
import { isObject, type JsonObject, setMember, toArray } from '../support/json';
import { holdsNumbers } from '../td/normalise/scale';
import type { DataSchema, PayloadMapping, Scale } from '../td/thing';
import { converts } from './mapping';
import { onWire } from './scaling';

/** The wire values that the form names. A register matches them by its bits, since 0xFFFF is 65535 and -1 alike. */
export const LISTED = 'tw:listed';
/** The value is a scale's result, so a whole-number type takes the nearest that it has. */
export const SCALED = 'tw:scaled';

const BOUNDS = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'min', 'max'];
/** Keywords that apply only to the value in the flow. */
const FLOW_ONLY = new Set([...BOUNDS, 'enum', 'const', 'default', 'oneOf', 'anyOf', 'multipleOf']);

/** The schema of the whole payload, in which the value lies at `path`. */
export function payloadSchemaOf(
  schema: DataSchema | undefined,
  mapping: PayloadMapping | undefined,
  path: readonly string[] = [],
): DataSchema | undefined {
  const value = schema && wireSchemaOf(schema, mapping);
  if (path.length === 0) return value;
  const wrap = (inner: DataSchema, name: string): DataSchema =>
    /^(\d+|-)$/.test(name)
      ? { type: ['array', 'object'], items: inner, additionalProperties: inner }
      : { type: 'object', properties: { [name]: inner } };
  return { ...path.reduceRight(wrap, value ?? {}), $defs: schema?.$defs };
}

export function wireSchemaOf(schema: DataSchema, mapping: PayloadMapping | undefined): DataSchema {
  if (!converts(mapping)) return schema;
  const { values = [], missing = [] } = mapping;
  const scale = holdsNumbers(schema) ? mapping.scale : undefined;
  const within = (isMeant: (name: string) => boolean): PayloadMapping['values'] =>
    values.flatMap(({ path: [name, ...path], ...entry }) =>
      name !== undefined && isMeant(name) ? { ...entry, path } : [],
    );
  const wires = values.filter(({ path }) => path.length === 0).map(({ wire }) => wire);

  if (wires.length === 0 && isObject(schema.properties)) {
    const properties: JsonObject = {};
    for (const [name, member] of Object.entries(schema.properties)) {
      const own = { values: within((other) => other === name) };
      setMember(properties, name, isObject(member) ? wireSchemaOf(member, own) : member);
    }
    return { ...schema, properties };
  }
  if (wires.length === 0 && toArray(schema.type).includes('array')) {
    const items = isObject(schema.items) ? schema.items : {};
    return { ...schema, items: wireSchemaOf(items, { values: within(() => true), missing, scale }) };
  }
  if (wires.length === 0 && !scale) return missing.length > 0 ? { ...schema, [LISTED]: missing } : schema;
  return {
    ...Object.fromEntries(Object.entries(schema).filter(([keyword]) => !FLOW_ONLY.has(keyword))),
    ...rangeOf(schema, scale, values),
    type: typeOf(schema, wires, scale !== undefined),
    [LISTED]: [...missing, ...wires],
    [SCALED]: scale !== undefined,
  };
}

/** The least and the greatest number, under any of their keywords. Siemens' models write `min` and `max`. */
export function boundsOf(schema: DataSchema): { lower: number | undefined; upper: number | undefined } {
  const first = (...bounds: unknown[]): number | undefined => bounds.find((bound) => typeof bound === 'number');
  const { exclusiveMaximum: above } = schema;
  return {
    lower: first(schema.minimum, schema.exclusiveMinimum, schema.min),
    upper: first(schema.maximum, typeof above === 'number' && above - Math.abs(above) * Number.EPSILON, schema.max),
  };
}

/** The numbers that a schema names besides its bounds. */
export function examplesOf(schema: DataSchema): number[] {
  const members = membersOf([schema], { root: schema, thing: undefined, contexts: [] });
  return [schema.default, ...members.map(({ value }) => value)].filter((value) => typeof value === 'number');
}

/** The wire's range tells whether its integers are signed. A negative scale makes the bounds change places. */
function rangeOf(schema: DataSchema, scale: Scale | undefined, spelt: readonly { value: unknown }[]): DataSchema {
  const wireOf = (value: number | undefined): number | undefined =>
    scale && value !== undefined ? onWire(value, scale) : value;
  const { lower, upper } = boundsOf(schema);
  const isReversed = (wireOf(2) ?? 0) < (wireOf(1) ?? 0);
  const [minimum, maximum] = (isReversed ? [upper, lower] : [lower, upper]).map(wireOf);
  const examples = examplesOf(schema)
    .filter((example) => !spelt.some(({ value }) => value === example))
    .flatMap((example) => wireOf(example) ?? []);
  return {
    minimum: minimum ?? examples.find((example) => example < 0),
    maximum: examples.reduce((most, example) => Math.max(most, example), maximum ?? 0),
  };
}

/** The first type is that of a binary layout. With `string` beside it, text is compared as it came. */
function typeOf(schema: DataSchema, wires: readonly unknown[], isScaled: boolean): unknown {
  const named = toArray(schema.type).find((type) => type !== 'null');
  const numeric = describersOf([schema], schema)
    .flatMap(({ type }) => toArray(type))
    .find((type) => type === 'integer' || type === 'number' || numberTypeOf(type));
  if (wires.length === 0) return numeric ?? 'number';
  const isOpen = isScaled || (numeric !== undefined && openTypesOf(schema, schema).includes('integer'));
  const types = new Set(wires.filter((wire) => wire !== null).map((wire) => typeof wire));
  const ofNumbers = wires.some((wire) => typeof wire === 'number' && !Number.isInteger(wire)) ? 'number' : 'integer';
  if (isOpen || types.has('number')) return [numeric ?? (isScaled ? 'number' : ofNumbers), 'string'];
  if (types.has('object')) return ['object', 'array', 'string'];
  return [...new Set([[...types][0] ?? named ?? 'string', 'string'])];
}
