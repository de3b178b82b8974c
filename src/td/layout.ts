// Where a document keeps its affordances.
import { limits } from '../limits';
import { asText, getMember, toArray, type JsonObject } from '../support/json';
import type { AffordanceKind } from './thing';

/** Member names from the root of the document. */
export type Path = readonly string[];

export const CONTAINERS = { property: 'properties', action: 'actions', event: 'events' } as const;
/** The maps that hold schemas to refer to. */
export const DEFINITIONS: readonly string[] = ['schemaDefinitions', 'definitions', '$defs'];
export const KINDS: readonly AffordanceKind[] = ['property', 'action', 'event'];

export interface AffordanceEntry {
  readonly kind: AffordanceKind;
  readonly name: string;
  readonly path: Path;
  readonly source: unknown;
}

/** An affordance in an array has no key, so it goes by the name that it gives itself. */
function nameOf(source: unknown, index: string): string {
  return ['name', 'id', 'title', 'label'].map((term) => asText(getMember(source, term))).find(Boolean) ?? index;
}

/** Enough to tell that there are too many, without making an entry for each of a million. */
function firstOf<T>(all: readonly T[]): T[] {
  return all.slice(0, limits.affordancesPerThing + 1);
}

function entriesOf(document: JsonObject, kind: AffordanceKind): AffordanceEntry[] {
  const container = document[CONTAINERS[kind]];
  if (typeof container !== 'object' || container === null) return [];
  const members: [string, unknown][] = Object.entries(Array.isArray(container) ? firstOf(container) : container);
  return firstOf(members).map(([key, source]) => ({
    kind,
    name: Array.isArray(container) ? nameOf(source, key) : key,
    path: [CONTAINERS[kind], key],
    source,
  }));
}

/** The early drafts had one `interaction` array, with the kind in `@type`. */
function earlyEntriesOf(document: JsonObject): AffordanceEntry[] {
  return firstOf(toArray(document.interaction)).flatMap((source, index) => {
    const types = toArray(getMember(source, '@type')).map((type) => asText(type)?.toLowerCase());
    const kind = KINDS.find((candidate) => types.includes(candidate));
    return kind ? { kind, name: nameOf(source, `${index}`), path: ['interaction', `${index}`], source } : [];
  });
}

export function affordanceEntries(document: JsonObject): AffordanceEntry[] {
  return [...KINDS.flatMap((kind) => entriesOf(document, kind)), ...earlyEntriesOf(document)];
}
