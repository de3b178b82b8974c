import { getMember, isObject } from '../support/json';
import type { DataSchema, Thing } from '../td/thing';
import { contextsOf, membersOf } from './enumerations';
import { describersOf, schemasIn } from './structure';
import { openTypesOf } from './types';
import { Vocabulary } from './vocabulary';

function typeOf(value: unknown): string {
  if (typeof value === 'number') return 'integer';
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

/** What a schema allows at one position in a value. Nested positions are worked out when a value first has them. */
export class Place {
  readonly types: ReadonlySet<string>;
  readonly vocabulary: Vocabulary | undefined;
  readonly format: unknown;
  private readonly describers: readonly DataSchema[];
  private readonly contexts: readonly unknown[];
  private readonly members = new Map<string, Place | undefined>();
  private readonly tuple: (Place | undefined)[] = [];
  private rest: { members: Place | undefined; items: Place | undefined; tupleLength: number } | undefined;

  constructor(
    schemas: readonly DataSchema[],
    contexts: readonly unknown[],
    private readonly places: Places,
  ) {
    const { root, thing } = places;
    const members = membersOf(schemas, { root, thing, contexts });
    const known = new Map<DataSchema, readonly string[]>();
    this.types = new Set(schemas.flatMap((schema) => openTypesOf(schema, root, known)));
    this.vocabulary = members.length > 0 ? new Vocabulary(members, thing) : undefined;
    this.describers = describersOf(schemas, root);
    this.format = this.describers.find(({ format }) => format !== undefined)?.format;
    this.contexts = [...contexts, ...contextsOf(this.describers)];
    for (const { properties } of this.describers) {
      if (isObject(properties)) for (const name of Object.keys(properties)) this.members.set(name, undefined);
    }
  }

  /** Whether a number, a boolean or the like may stand here, by its type or because it is listed. */
  takes(value: unknown): boolean {
    return this.types.has(typeOf(value)) || this.vocabulary?.has(value) === true;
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
    return schemas.length > 0 ? this.places.of(schemas, this.contexts) : undefined;
  }
}

function tupleOf(schema: DataSchema): readonly unknown[] {
  const tuple = schema.prefixItems ?? schema.items;
  return Array.isArray(tuple) ? tuple : [];
}

/** The positions of one schema, cached by their subschemas, so that a recursive schema has finitely many. */
export class Places {
  private readonly places = new Map<string, Place>();
  private readonly numbers = new Map<DataSchema, number>();

  constructor(
    readonly root: DataSchema,
    readonly thing: Thing | undefined,
  ) {}

  of(schemas: readonly DataSchema[], contexts: readonly unknown[]): Place {
    for (const schema of schemas) if (!this.numbers.has(schema)) this.numbers.set(schema, this.numbers.size);
    const key = schemas.map((schema) => this.numbers.get(schema)).join();
    const place = this.places.get(key) ?? new Place(schemas, contexts, this);
    this.places.set(key, place);
    return place;
  }
}
