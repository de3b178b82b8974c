// Turns text into the value that a schema asks for, where there is no doubt. Anything else is left for validation.
import { isDate } from 'node:util/types';
import { limits } from '../limits';
import { getMember, isObject, type JsonObject, setMember } from '../support/json';
import type { DataSchema, Thing } from '../td/thing';
import { contextsOf, membersOf } from './enumerations';
import { describersOf, schemasIn } from './structure';
import { openTypesOf } from './types';
import { Vocabulary } from './vocabulary';

/** A flow may name a value by its label. A device means what it says, but has more ways to spell a boolean. */
type Speaker = 'flow' | 'device';

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const DEVICE_BOOLEANS = new Map([
  ['1', true],
  ['on', true],
  ['0', false],
  ['off', false],
]);

/** The number, boolean, null, object or array that text spells. */
function literalOf(text: string): unknown {
  if (DECIMAL.test(text)) {
    const number = Number(text);
    const isExact = /[.e]/i.test(text) ? Number.isFinite(number) : Number.isSafeInteger(number);
    return isExact ? number : undefined;
  }
  if (/^(true|false)$/i.test(text)) return text.length === 4;
  if (!/^([[{]|null$)/.test(text)) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function typeOf(value: unknown): string {
  if (typeof value === 'number') return 'integer';
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

/** What the schemas of one place in a value allow. The places within it are worked out as values reach them. */
class Place {
  readonly types: ReadonlySet<string>;
  readonly vocabulary: Vocabulary | undefined;
  private readonly describers: readonly DataSchema[];
  private readonly contexts: readonly unknown[];
  private readonly members = new Map<string, Place | undefined>();
  private readonly tuple: (Place | undefined)[] = [];
  private rest: { members: Place | undefined; items: Place | undefined; tupleLength: number } | undefined;

  constructor(
    schemas: readonly DataSchema[],
    contexts: readonly unknown[],
    private readonly coercion: Coercion,
  ) {
    const { root, thing } = coercion;
    const members = membersOf(schemas, { root, thing, contexts });
    const known = new Map<DataSchema, readonly string[]>();
    this.types = new Set(schemas.flatMap((schema) => openTypesOf(schema, root, known)));
    this.vocabulary = members.length > 0 ? new Vocabulary(members, thing) : undefined;
    this.describers = describersOf(schemas, root);
    this.contexts = [...contexts, ...contextsOf(this.describers)];
    for (const { properties } of this.describers) {
      if (isObject(properties)) for (const name of Object.keys(properties)) this.members.set(name, undefined);
    }
  }

  member(name: string): Place | undefined {
    let place = this.members.get(name);
    if (place) return place;
    if (!this.members.has(name)) return this.others().members;
    place = this.inner((schema) => getMember(schema.properties, name));
    this.members.set(name, place);
    return place;
  }

  item(index: number): Place | undefined {
    const { items, tupleLength } = this.others();
    if (index >= tupleLength) return items;
    return (this.tuple[index] ??= this.inner((schema) => tupleOf(schema)[index] ?? schema.items));
  }

  private others(): NonNullable<Place['rest']> {
    return (this.rest ??= {
      members: this.inner((schema) => (schema.patternProperties ? undefined : schema.additionalProperties)),
      items: this.inner((schema) => (Array.isArray(schema.items) ? schema.additionalItems : schema.items)),
      tupleLength: this.describers.reduce((longest, schema) => Math.max(longest, tupleOf(schema).length), 0),
    });
  }

  private inner(pick: (schema: DataSchema) => unknown): Place | undefined {
    const schemas = schemasIn(this.describers.map(pick));
    return schemas.length > 0 ? this.coercion.placeOf(schemas, this.contexts) : undefined;
  }
}

function tupleOf(schema: DataSchema): readonly unknown[] {
  const tuple = schema.prefixItems ?? schema.items;
  return Array.isArray(tuple) ? tuple : [];
}

/** Never changes the value that it is given: an object or array is copied if anything in it is converted. */
export class Coercion {
  /** By the schemas of each place, so that a recursive schema has finitely many. */
  private readonly places = new Map<string, Place>();
  private readonly numbers = new Map<DataSchema, number>();
  private readonly top: Place;
  private tooDeep = false;

  constructor(
    readonly root: DataSchema,
    private readonly speaker: Speaker,
    readonly thing?: Thing,
  ) {
    this.top = this.placeOf([root], []);
  }

  apply(value: unknown): unknown {
    this.tooDeep = false;
    return this.convert(value, this.top, 0);
  }

  get allowsText(): boolean {
    return this.top.types.has('string');
  }

  /** True where a member of an object can only be an array. */
  wantsList(name: string): boolean {
    const types = this.top.member(name)?.types;
    return types?.size === 1 && types.has('array');
  }

  placeOf(schemas: readonly DataSchema[], contexts: readonly unknown[]): Place {
    for (const schema of schemas) if (!this.numbers.has(schema)) this.numbers.set(schema, this.numbers.size);
    const key = schemas.map((schema) => this.numbers.get(schema)).join();
    const place = this.places.get(key) ?? new Place(schemas, contexts, this);
    this.places.set(key, place);
    return place;
  }

  private convert(value: unknown, place: Place | undefined, depth: number): unknown {
    if (!place) return value;
    if (typeof value === 'string') return this.convertText(value, place, depth);
    if (typeof value !== 'object' || value === null) return value;
    // A value that contains itself ends the whole walk, and is refused later.
    if ((this.tooDeep ||= depth > limits.nesting)) return value;
    if (Array.isArray(value)) return this.convertItems(value, place, depth + 1);
    if (!isObject(value)) return value;
    if (place.types.has('string') && isDate(value)) return value.toJSON() ?? value;
    const member = this.speaker === 'flow' ? place.vocabulary?.identifiedBy(value) : undefined;
    return member ? member.value : this.convertMembers(value, place, depth + 1);
  }

  private convertText(text: string, place: Place, depth: number): unknown {
    const { types, vocabulary } = place;
    if (types.has('string') || vocabulary?.has(text)) return text;
    const trimmed = text.trim();
    const literal = literalOf(trimmed);
    if (literal !== undefined && vocabulary?.has(literal)) return literal;
    if (literal !== undefined && types.has(typeOf(literal))) return this.convert(literal, place, depth);
    if (this.speaker === 'flow') {
      const member = vocabulary?.named(text);
      return member ? member.value : text;
    }
    if (vocabulary?.has(trimmed)) return trimmed;
    return (types.has('boolean') ? DEVICE_BOOLEANS.get(trimmed.toLowerCase()) : undefined) ?? text;
  }

  private convertItems(items: readonly unknown[], place: Place, depth: number): unknown {
    let copy: unknown[] | undefined;
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      if (!mayChange(item)) continue;
      const converted = this.convert(item, place.item(index), depth);
      if (converted !== item) (copy ??= [...items])[index] = converted;
    }
    return copy ?? items;
  }

  private convertMembers(object: JsonObject, place: Place, depth: number): unknown {
    let copy: JsonObject | undefined;
    for (const name in object) {
      const member = object[name];
      if (!mayChange(member)) continue;
      const converted = this.convert(member, place.member(name), depth);
      if (converted !== member) setMember((copy ??= { ...object }), name, converted);
    }
    return copy ?? object;
  }
}

export function mayChange(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'object';
}
