// Reduces a data schema to the JSON Schema that Ajv compiles. Only keywords that constrain a value are carried over,
// so annotations cannot disturb validation, and schemas that differ only in them come out equal.
import { limits, overLimit } from '../limits';
import { asText, getMember, isObject, type JsonObject, setMember, toArray } from '../support/json';
import { formatPointer } from '../support/json-pointer';
import type { DataSchema } from '../td/thing';
import { constantOf } from './enumerations';
import { faultOf } from './faults';
import { describeFormat } from './formats';
import { describesBytes, targetOf } from './structure';

/** `incoming` drops the keywords that an extra member or item could violate. `incomplete` also allows NaN anywhere. */
export type Direction = 'outgoing' | 'incoming' | 'incomplete';

export interface Constraints {
  readonly schema: JsonObject;
  /** An upper bound on the steps for each part of a value, patterns aside. Infinity for a recursive schema. */
  readonly weight: number;
}

type SchemaPath = readonly (string | number)[];

const COPIED = [
  'minimum',
  'maximum',
  'multipleOf',
  'minLength',
  'maxLength',
  'pattern',
  'minItems',
  'maxItems',
  'minProperties',
];
const FORMAT_WEIGHT = 100;
/** So many characters of a pattern take about as long to compile as one part of a schema. */
const PATTERN_CHARACTERS_PER_PART = 20;

/** Throws an error that says what is wrong with a broken schema. */
export function constraintsOf(root: DataSchema, direction: Direction): Constraints {
  const reduction = new Reduction(root);
  const schema = reduction.reduce(root, direction, []) as JsonObject;
  if (reduction.definitions.length === 0) return { schema, weight: reduction.weight };
  return { schema: { ...schema, $defs: { ...reduction.definitions } }, weight: Infinity };
}

class Reduction {
  readonly definitions: unknown[] = [];
  weight = 0;
  private size = 0;
  private readonly references = new Map<string, string>();

  constructor(private readonly root: DataSchema) {}

  reduce(schema: unknown, direction: Direction, path: SchemaPath): JsonObject | boolean {
    if (typeof schema === 'boolean') return schema;
    this.size += 1 + patternLengthOf(schema) / PATTERN_CHARACTERS_PER_PART;
    if (this.size > limits.schemaSize) throw new Error(`its number of parts is ${overLimit('schemaSize')}`);
    this.refuseFaulty(schema, path);
    const within = (inner: unknown, ...steps: SchemaPath): JsonObject | boolean =>
      this.reduce(inner, direction, [...path, ...steps]);
    const reduced: JsonObject = {
      ...scalarKeywords(schema),
      ...objectKeywords(schema, direction, within),
      ...arrayKeywords(schema, direction, within),
    };
    const values = schema.const === undefined ? schema.enum : [schema.const];
    const parts = [
      ...(values ? [this.among(values as unknown[], direction)] : []),
      ...this.combinations(schema, direction, path),
    ];
    if (parts.length > 0) reduced.allOf = parts;
    this.weight += reduced.format ? FORMAT_WEIGHT : 1 + toArray(reduced.required).length;
    const whole = describesBytes(schema) ? { if: { isBuffer: true }, else: reduced } : reduced;
    return direction === 'incomplete' ? { if: { isMissing: true }, else: whole } : whole;
  }

  private refuseFaulty(schema: unknown, path: SchemaPath): asserts schema is DataSchema {
    const fault = isObject(schema)
      ? faultOf(schema, this.root)
      : `${JSON.stringify(schema)?.slice(0, 60)} is not a schema`;
    if (fault) throw new Error(path.length > 0 ? `at ${formatPointer(path)}, ${fault}` : fault);
  }

  private among(values: readonly unknown[], direction: Direction): JsonObject {
    const compounds = values.filter((value) => typeof value === 'object' && value !== null).length;
    this.weight += compounds;
    return compounds > 0 && direction !== 'outgoing' ? { enumWithExtras: values } : { enum: values };
  }

  private combinations(schema: DataSchema, direction: Direction, path: SchemaPath): unknown[] {
    const one = (keyword: string, as = direction): unknown =>
      this.reduce(schema[keyword] ?? true, as, [...path, keyword]);
    const each = (keyword: string): unknown[] =>
      toArray(schema[keyword]).map((inner, index) => this.reduce(inner, direction, [...path, keyword, index]));
    const parts = each('allOf');
    if (typeof schema.$ref === 'string') parts.push({ $ref: this.define(schema.$ref, direction) });
    for (const keyword of ['oneOf', 'anyOf'].filter((keyword) => schema[keyword] !== undefined)) {
      const values = toArray(schema[keyword]).map((branch) => (isObject(branch) ? constantOf(branch) : undefined));
      if (!values.includes(undefined)) parts.push(this.among(values, direction));
      // An extra member may make a reply fit a second branch.
      else parts.push({ [direction !== 'outgoing' ? 'anyOf' : keyword]: each(keyword) });
    }
    // Under `not`, a looser schema would reject more values.
    if (schema.not !== undefined) parts.push({ not: one('not', 'outgoing') });
    if (schema.if !== undefined) parts.push({ if: one('if'), then: one('then'), else: one('else') });
    return parts;
  }

  private define(reference: string, direction: Direction): string {
    const known = this.references.get(direction + reference);
    if (known) return known;
    const index = this.definitions.push(true) - 1;
    this.references.set(direction + reference, `#/$defs/${index}`);
    this.definitions[index] = this.reduce(targetOf(reference, this.root), direction, reference.split('/').slice(1));
    return `#/$defs/${index}`;
  }
}

function patternLengthOf(schema: unknown): number {
  const byName = getMember(schema, 'patternProperties');
  return [asText(getMember(schema, 'pattern')), ...(isObject(byName) ? Object.keys(byName) : [])].join('').length;
}

type Within = (inner: unknown, ...steps: SchemaPath) => JsonObject | boolean;

function scalarKeywords(schema: DataSchema): JsonObject {
  const reduced: JsonObject = {};
  if (schema.type)
    reduced.type = [...new Set([...toArray(schema.type), ...(schema.nullable === true ? ['null'] : [])])];
  for (const keyword of COPIED) if (schema[keyword] !== undefined) reduced[keyword] = schema[keyword];
  for (const [exclusive, bound] of Object.entries({ exclusiveMinimum: 'minimum', exclusiveMaximum: 'maximum' })) {
    // Older drafts of JSON Schema write `true` beside the inclusive bound.
    const value = schema[exclusive] === true ? schema[bound] : schema[exclusive];
    if (typeof value === 'number') reduced[exclusive] = value;
  }
  if (describeFormat(schema.format)) reduced.format = schema.format;
  return reduced;
}

function objectKeywords(schema: DataSchema, direction: Direction, within: Within): JsonObject {
  const reduced: JsonObject = {};
  const put = (keyword: string, name: string, value: unknown): void =>
    setMember((reduced[keyword] ??= {}) as JsonObject, name, value);
  const entries = (keyword: string): [string, unknown][] => Object.entries(schema[keyword] ?? {});
  for (const [name, inner] of entries('properties')) {
    // Ajv skips a property of this name.
    if (name === '__proto__') put('patternProperties', '^__proto__$', within(inner, 'properties', name));
    else put('properties', name, within(inner, 'properties', name));
  }
  for (const [key, inner] of entries('patternProperties'))
    put('patternProperties', key, within(inner, 'patternProperties', key));
  const otherWay = direction === 'outgoing' ? 'readOnly' : 'writeOnly';
  const travels = (name: unknown): boolean => getMember(getMember(schema.properties, String(name)), otherWay) !== true;
  if (schema.required) reduced.required = toArray(schema.required).filter(travels);
  // Without named members, a schema under `additionalProperties` describes the entries of a map: they are not extra.
  const isMap = isObject(schema.additionalProperties) && !reduced.properties && !reduced.patternProperties;
  if (schema.additionalProperties !== undefined && (direction === 'outgoing' || isMap)) {
    reduced.additionalProperties = within(schema.additionalProperties, 'additionalProperties');
  }
  if (direction !== 'outgoing') return reduced;
  if (schema.maxProperties !== undefined) reduced.maxProperties = schema.maxProperties;
  if (schema.propertyNames !== undefined) reduced.propertyNames = within(schema.propertyNames, 'propertyNames');
  for (const [name, needs] of [...entries('dependencies'), ...entries('dependentRequired')]) {
    put('dependencies', name, within(Array.isArray(needs) ? { required: needs } : needs, 'dependencies', name));
  }
  return reduced;
}

function arrayKeywords(schema: DataSchema, direction: Direction, within: Within): JsonObject {
  const reduced: JsonObject = {};
  const [first, further] = schema.prefixItems ? ['prefixItems', 'items'] : ['items', 'additionalItems'];
  const items = schema[first];
  if (Array.isArray(items)) {
    reduced.items = items.map((inner, index) => within(inner, first, index));
    if (schema[further] !== undefined && direction === 'outgoing')
      reduced.additionalItems = within(schema[further], further);
  } else if (items !== undefined) {
    reduced.items = within(items, first);
  }
  if (schema.contains !== undefined) {
    // Ajv's own `contains` keeps an error for each item that does not fit, which may be millions.
    reduced.if = { items: { not: within(schema.contains, 'contains') } };
    reduced.then = { lacksItem: true };
  }
  if (schema.uniqueItems === true) reduced.uniqueItems = true;
  return reduced;
}
