// The values that a schema lists, and what each means, from every way in which TDs write that down.
import { asText, getMember, isObject, type JsonObject, toArray } from '../support/json';
import { valueAt } from '../support/json-pointer';
import type { DataSchema, Thing } from '../td/thing';
import { fingerprintOf } from './equality';
import { branchesOf, describersOf, partsOf } from './structure';

export interface Meaning {
  readonly label?: string;
  /** As the TD wrote it. */
  readonly semanticType?: string;
}

export interface Choice extends Meaning {
  readonly value: unknown;
}

/** A listed value with all of its names. The first of each kind is the one to report. */
export interface EnumMember {
  readonly value: unknown;
  readonly labels: readonly string[];
  readonly types: readonly string[];
  /** The `@context`s in force, outermost first. */
  readonly contexts: readonly unknown[];
}

/** The position of a schema in its TD. */
export interface Scope {
  readonly root: DataSchema;
  readonly thing: Thing | undefined;
  /** The `@context`s of the schemas around it, outermost first. */
  readonly contexts: readonly unknown[];
}

/** The values of a schema that allows no others. */
export function choicesOf(schema: DataSchema, thing?: Thing): readonly Choice[] | undefined {
  const parts = partsOf(schema, schema);
  const isClosed = (part: DataSchema): boolean => {
    const branches = branchesOf(part);
    const lists = (branch: DataSchema): boolean => partsOf(branch, schema).some(listsValues);
    return Array.isArray(part.enum) || (branches.length > 0 && branches.every(lists));
  };
  if (!parts.some(isClosed)) return undefined;
  const members = membersOf([schema], { root: schema, thing, contexts: [] });
  return members.length > 0 ? members.map((member) => ({ value: member.value, ...meaningOf(member) })) : undefined;
}

export function meaningOf({ labels: [label], types: [semanticType] }: EnumMember): Meaning | undefined {
  if (label === undefined && semanticType === undefined) return undefined;
  return { ...(label !== undefined && { label }), ...(semanticType !== undefined && { semanticType }) };
}

function listsValues(schema: DataSchema): boolean {
  return Array.isArray(schema.enum) || constantOf(schema) !== undefined;
}

/** The one value that a branch of `oneOf` or `anyOf` stands for. A branch that is only an `@id` stands for that IRI. */
export function constantOf(branch: DataSchema): unknown {
  if (branch.const !== undefined) return branch.const;
  if (Array.isArray(branch.enum)) return branch.enum.length === 1 ? branch.enum[0] : undefined;
  const saysMore = Object.keys(branch).some((key) => !/^(@|titles?$|descriptions?$|label$)|:/.test(key));
  return saysMore || typeof branch['@id'] !== 'string' ? undefined : (branch['htv:body'] ?? branch['@id']);
}

/** The values that any of `schemas` lists, each once, whether or not it allows others too. */
export function membersOf(schemas: readonly DataSchema[], scope: Scope): EnumMember[] {
  const describers = describersOf(schemas, scope.root);
  if (!describers.some(listsValues)) return [];
  const branches = new Set(describers.flatMap(branchesOf).flatMap((branch) => partsOf(branch, scope.root)));
  const own = contextsOf(describers.filter((schema) => !branches.has(schema)));
  const outer = [...affordanceContextOf(scope), ...scope.contexts, ...own];
  const members = new Map<string, EnumMember>();
  for (const schema of describers) {
    const contexts = branches.has(schema) ? [...outer, ...contextsOf([schema])] : outer;
    for (const [value, notes] of entriesOf(schema, branches.has(schema))) {
      const key = fingerprintOf(value);
      const { labels = [], types = [] } = members.get(key) ?? {};
      members.set(key, {
        value,
        labels: labels.length > 0 ? labels : labelsIn(notes),
        types: types.length > 0 ? types : typesOf(value, notes, contexts, scope.thing),
        contexts,
      });
    }
  }
  return [...members.values()];
}

export function contextsOf(schemas: readonly DataSchema[]): unknown[] {
  return schemas.flatMap((schema) => toArray(schema['@context']));
}

/** A property is its own schema, but an action or an event may have a context around its schemas. */
function affordanceContextOf({ root, thing }: Scope): readonly unknown[] {
  if (!thing) return [];
  const action = [...thing.actions.values()].find(({ input, output }) => input === root || output === root);
  const event = [...thing.events.values()].find(({ data }) => data === root);
  const path = action ? ['actions', action.name] : event && ['events', event.name];
  return path ? toArray(valueAt(thing.document, [...path, '@context'])) : [];
}

/** Each value with the object that annotates it. The title of a schema that is no branch names no value. */
function entriesOf(schema: DataSchema, isBranch: boolean): [unknown, JsonObject][] {
  const constant = isBranch ? constantOf(schema) : schema.const;
  if (constant !== undefined) {
    // A number is useless as a label, so a description is preferred to it.
    const notes = typeof constant === 'string' ? { ...schema, description: undefined } : schema;
    return [[constant, isBranch ? notes : {}]];
  }
  const values: unknown[] = Array.isArray(schema.enum) ? schema.enum : [];
  const map = typeof schema.enumMap === 'object' ? (schema.enumMap ?? {}) : {};
  const byIndex = Object.keys(map).every((key) => /^\d+$/.test(key) && Number(key) < values.length);
  return values.map((value, index) => {
    const notes = getMember(map, byIndex ? String(index) : (asText(value) ?? fingerprintOf(value)));
    return [value, isObject(notes) ? notes : { title: notes }];
  });
}

function labelsIn(notes: JsonObject): string[] {
  const titles = isObject(notes.titles) ? Object.values(notes.titles) : [];
  const labels = texts([notes.title, notes.label, notes['rdfs:label'], ...titles]);
  return labels.length > 0 ? labels : texts([notes.description]);
}

function typesOf(value: unknown, notes: JsonObject, contexts: readonly unknown[], thing: Thing | undefined): string[] {
  const types = texts([...toArray(notes['@type']), notes['@id'], getMember(value, '@id')]);
  if (types.length > 0 || typeof value !== 'string') return types;
  const isCompactIri = value.includes(':') && thing !== undefined && thing.expand(value, contexts) !== value;
  return texts([isCompactIri ? value : definitionOf(value, contexts, thing)]);
}

/** Expands a string constant by the innermost context. The TD's own context counts only with a scoped one. */
function definitionOf(term: string, contexts: readonly unknown[], thing: Thing | undefined): unknown {
  const scopedIn = (context: unknown): unknown[] =>
    ['enum', 'const'].flatMap((keyword) => toArray(getMember(getMember(context, keyword), '@context')));
  const scoped = [...toArray(thing?.document['@context']), ...contexts].flatMap(scopedIn);
  const definition = [...contexts, ...scoped].map((context) => getMember(context, term)).findLast(Boolean);
  if (definition) return getMember(definition, '@id') ?? definition;
  const vocabulary = texts(scoped.map((context) => getMember(context, '@vocab'))).at(-1);
  return vocabulary && vocabulary + term;
}

function texts(values: readonly unknown[]): string[] {
  return values.filter((value): value is string => typeof value === 'string' && value !== '');
}
