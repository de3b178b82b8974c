// Makes each data schema stand alone.
import { limits } from '../../limits';
import { asText, isObject, toArray, type JsonObject } from '../../support/json';
import { valueAt } from '../../support/json-pointer';
import { refuse } from '../bounds';
import type { Path } from '../layout';
import type { DataSchema } from '../thing';
import { quote, type Findings } from './findings';
import { asNumber, without } from './members';
import { weightOf } from './weight';
import { References } from './references';

/** Keywords that hold schemas: for the same value, for values within it, and for those by name. */
const SAME_VALUE = new Set(['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else']);
const INNER_VALUE = new Set([
  ...['items', 'prefixItems', 'additionalItems', 'unevaluatedItems', 'contains'],
  ...['additionalProperties', 'unevaluatedProperties', 'propertyNames'],
]);
const BY_NAME = new Set(['properties', 'patternProperties', 'dependentSchemas', 'dependencies']);

/** `min` and `max` are no keywords of JSON Schema, but they show whether a register is signed. */
const NUMERIC = new Set([
  ...['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf', 'min', 'max'],
  ...['minLength', 'maxLength', 'minItems', 'maxItems', 'minProperties', 'maxProperties'],
]);

/** Of no use once references are inlined, and an `$id` must not appear twice. */
const SPENT = new Set(['$ref', 'tm:ref', 'inherit', '$id', '$anchor', 'definitions', '$defs']);

/** What an affordance says besides the schema of its value. */
const INTERACTION_TERMS = new Set([
  ...['forms', 'form', 'links', 'href', 'uriVariables', 'security', 'scopes'],
  ...['eventLog', 'historicalData', 'subscription', 'cancellation', 'dataResponse'],
]);

export function schemaPartOf(affordance: JsonObject): JsonObject {
  return without(affordance, INTERACTION_TERMS);
}

/** The schemas directly within a schema whose references are inlined. */
export function innerSchemasOf(schema: DataSchema): DataSchema[] {
  const inner: (readonly unknown[])[] = [];
  for (const keyword of Object.keys(schema)) {
    const value = schema[keyword];
    if (BY_NAME.has(keyword) && isObject(value)) inner.push(Object.values(value));
    else if (SAME_VALUE.has(keyword) || INNER_VALUE.has(keyword)) inner.push(toArray(value));
  }
  return inner.flat().filter(isObject);
}

/** Keywords beside a reference refine what it points at. */
function refine(target: DataSchema, own: DataSchema): DataSchema {
  if (Object.keys(own).length === 0) return target;
  const merged = { ...target, ...own };
  if (isObject(target.properties) && isObject(own.properties)) {
    const inherited = new Map(Object.entries(target.properties));
    const refined = Object.entries(own.properties).map(([name, schema]): [string, unknown] => {
      const below = inherited.get(name);
      return [name, isObject(below) && isObject(schema) && !schema.$ref ? refine(below, schema) : schema];
    });
    merged.properties = Object.fromEntries([...inherited, ...refined]);
  }
  if (Array.isArray(target.required) && Array.isArray(own.required)) {
    merged.required = [...new Set([...toArray<unknown>(target.required), ...toArray<unknown>(own.required)])];
  }
  return merged;
}

/** A schema that is referred to. It is inlined once, and then reused. */
interface ReferencedSchema {
  /** How many values down from the outermost one it was reached. */
  readonly level: number;
  schema?: DataSchema;
  nodes?: number;
  /** Its key in `$defs`, once it is known to contain itself. */
  key?: string;
}

interface SchemaLocation {
  readonly path: Path;
  readonly level: number;
  readonly depth: number;
  /** Reached by a reference, so that it counts towards the limit. */
  readonly copied: boolean;
}

/** Inlines the references of one outermost schema. */
class Inlining {
  private readonly targets = new Map<unknown, ReferencedSchema>();
  private readonly recursive: ReferencedSchema[] = [];
  private nodes = 0;

  constructor(
    private readonly owner: Schemas,
    private readonly root: Path,
  ) {}

  run(source: JsonObject, copied: boolean): DataSchema {
    const schema = this.enter(source, { path: this.root, level: 0, depth: 0, copied });
    if (this.recursive.length === 0) return schema;
    return { ...schema, $defs: Object.fromEntries(this.recursive.map((target) => [`${target.key}`, target.schema])) };
  }

  private count(nodes: number): void {
    this.nodes += nodes;
    this.owner.countExpansion(nodes);
  }

  private enter(source: JsonObject, place: SchemaLocation): DataSchema {
    const target: ReferencedSchema = { level: place.level };
    this.targets.set(valueAt(this.owner.document, place.path), target);
    const before = this.nodes;
    target.schema = this.inline(source, place);
    target.nodes = this.nodes - before;
    return target.schema;
  }

  /** Gives the source itself where there is nothing to change, which is the usual case. */
  private inline(source: JsonObject, place: SchemaLocation): DataSchema {
    if (place.depth > limits.nesting) refuse('the nesting of a schema with its references', 'nesting');
    if (place.copied) this.count(1);
    const entries = Object.entries(source);
    const kept = entries.flatMap(([keyword, value]): [string, unknown][] =>
      SPENT.has(keyword) ? [] : [[keyword, this.inlineKeyword(keyword, value, place)]],
    );
    const unchanged = kept.length === entries.length && kept.every(([keyword, value]) => value === source[keyword]);
    const reference = asText(source.$ref ?? source['tm:ref'] ?? source.inherit);
    const { references, findings } = this.owner;
    const path =
      reference === undefined
        ? references.findById(source, place.path, this.root)
        : references.find(reference, place.path, this.root);
    const own = unchanged ? source : Object.fromEntries(kept);
    const name = reference ?? asText(source['@id'] ?? source.id) ?? '';
    if (path) return refine(this.follow(path, name, place), own);
    // In `oneOf` and `anyOf`, an `@id` that names no schema is a constant.
    const isOnlyId =
      entries.length === 1 && name !== '' && place.depth > 0 && !/^(one|any)Of$/.test(place.path.at(-2)!);
    if (reference !== undefined || isOnlyId)
      findings.warn(place.path, `${nameOf(name)} points at nothing in this TD, so any value passes there`);
    return own;
  }

  private inlineKeyword(keyword: string, value: unknown, place: SchemaLocation): unknown {
    const holdsSchemas = SAME_VALUE.has(keyword) || INNER_VALUE.has(keyword) || BY_NAME.has(keyword);
    if (!holdsSchemas || typeof value !== 'object' || value === null) {
      if (place.copied) this.count(weightOf(value) + weightOf(keyword) + 1 / 16);
      return NUMERIC.has(keyword) ? (asNumber(value) ?? value) : value;
    }
    const level = place.level + (SAME_VALUE.has(keyword) || keyword.startsWith('dependen') ? 0 : 1);
    const visit = (schema: unknown, ...steps: string[]): unknown => {
      if (place.copied) this.count(weightOf(steps) + (isObject(schema) ? 0 : 1 + weightOf(schema)));
      if (!isObject(schema)) return schema;
      return this.inline(schema, { ...place, path: [...place.path, ...steps], level, depth: place.depth + 1 });
    };
    if (!Array.isArray(value) && !BY_NAME.has(keyword)) return visit(value, keyword);
    const before = Object.entries(value as JsonObject);
    const after = before.map(([name, schema]) => [name, visit(schema, keyword, name)] as const);
    if (after.every(([, schema], index) => schema === before[index]?.[1])) return value;
    return Array.isArray(value) ? after.map(([, schema]) => schema) : Object.fromEntries(after);
  }

  private follow(path: Path, reference: string, place: SchemaLocation): DataSchema {
    const target = this.targets.get(valueAt(this.owner.document, path));
    if (!target)
      return this.enter(this.owner.schemaAt(path), { path, level: place.level, depth: place.depth + 1, copied: true });
    if (target.schema) {
      this.count(target.nodes ?? 1);
      return target.schema;
    }
    if (target.level === place.level) {
      this.owner.findings.warn(place.path, `${nameOf(reference)} leads back to itself without describing anything`);
      return {};
    }
    target.key ??= `schema${this.recursive.push(target)}`;
    return { $ref: `#/$defs/${target.key}` };
  }
}

function nameOf(reference: string): string {
  return `the reference ${quote(reference.replace(/\/\/[^/]*@/, '//'))}`;
}

export class Schemas {
  readonly references: References;
  private readonly named = new Map<string, DataSchema | undefined>();

  constructor(
    readonly document: JsonObject,
    readonly findings: Findings,
    readonly countExpansion: (nodes: number) => void,
  ) {
    this.references = new References(document);
  }

  /** `source` is a schema, or the name of one in `schemaDefinitions`. */
  read(source: unknown, path: Path): DataSchema | undefined {
    if (isObject(source)) return new Inlining(this, path).run(source, false);
    if (typeof source === 'string') return this.readNamed(source, path);
    if (source !== undefined && source !== null) this.findings.warn(path, 'this is not a schema, and is ignored');
    return undefined;
  }

  /** Of another affordance, only the schema is meant. */
  schemaAt(path: Path): JsonObject {
    const source = valueAt(this.document, path) as JsonObject;
    return path.length === 2 && /^(properties|actions|events)$/.test(path[0] ?? '') ? schemaPartOf(source) : source;
  }

  private readNamed(name: string, from: Path): DataSchema | undefined {
    if (!this.named.has(name)) {
      const path = this.references.find(name, [], []);
      this.named.set(name, path?.length ? new Inlining(this, path).run(this.schemaAt(path), true) : undefined);
    }
    const schema = this.named.get(name);
    if (!schema) this.findings.warn(from, `the schema ${quote(name)} is not among the schemaDefinitions`);
    return schema;
  }
}
