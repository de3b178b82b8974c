// Finds what a `$ref` or a bare `@id` points at, within the TD. Nothing is ever fetched.
import { limits } from '../../limits';
import { asText, getMember, isObject, type JsonObject } from '../../support/json';
import { valueAt } from '../../support/json-pointer';
import { expanderFor } from '../context';
import { readingsOf } from '../fragment';
import { DEFINITIONS, type Path } from '../layout';
import type { ExpandTerm } from '../thing';

/** A schema with one of these defines what its `@id` names. One without refers to it. */
const DEFINING = ['type', 'enum', 'const', 'oneOf', 'anyOf', 'allOf', 'properties', 'items', '$ref'];
/** Members whose content is no schema, whatever it looks like. */
const NOT_SCHEMAS = new Set(['const', 'default', 'enum', 'examples', '@context', 'forms', 'links']);
const MAPS = new Set([...DEFINITIONS, 'properties', 'patternProperties', 'actions', 'events', 'uriVariables']);

/** Each keeps its path, so a TD made of ids would fill the memory. */
const MAX_IDS = 20_000;

/** JSON-LD names a schema by `@id`, for which TDs also write `id`. */
const idOf = (schema: JsonObject): string | undefined => asText(schema['@id'] ?? schema.id);
const defines = (schema: JsonObject): boolean => DEFINING.some((term) => schema[term] !== undefined);

/** Visits each object at or below `start` that may be a schema. The path changes afterwards, so copy it to keep it. */
export function visitSchemas(value: unknown, start: Path, visit: (schema: JsonObject, path: Path) => void): void {
  const path = [...start];
  const enter = (holder: unknown, isMap: boolean): void => {
    if (typeof holder !== 'object' || holder === null) return;
    if (isObject(holder) && !isMap) visit(holder, path);
    for (const name of Object.keys(holder)) {
      if (!isMap && NOT_SCHEMAS.has(name)) continue;
      path.push(name);
      enter(getMember(holder, name), !isMap && MAPS.has(name));
      path.pop();
    }
  };
  enter(value, false);
}

/** The path and each one above it, nearest first. */
function enclosing(path: Path): Path[] {
  return Array.from({ length: path.length + 1 }, (_, up) => path.slice(0, path.length - up));
}

/** `#/a/b` starts at the TD in the W3C's proposals, and at the schema in JSON Schema: both are tried. */
function candidatesFor(tokens: Path, from: Path): Path[] {
  const names = tokens.filter((token) => token !== '..' && token !== '.');
  const nearest = enclosing(from).map((start) => [...start, ...names]);
  const ups = tokens.filter((token) => token === '..').length;
  if (ups > 0) return [...nearest.slice(ups), ...nearest.slice(0, ups).reverse()];
  return DEFINITIONS.includes(names[0] ?? '') ? nearest : [names, ...nearest];
}

export class References {
  private ids: Map<string, Path> | undefined;
  private expand: ExpandTerm | undefined;

  /** A reference may name the TD itself before the `#`. */
  private readonly self: string;

  constructor(private readonly document: JsonObject) {
    this.self = `${asText(document.id) ?? ''}#`;
  }

  /** `from` is the schema that holds the reference, and `root` the outermost schema around it. */
  find(reference: string, from: Path, root: Path): Path | undefined {
    if (reference === '#') return root;
    const named = this.named(reference);
    if (named) return named;
    const local = reference.startsWith(this.self) ? reference.slice(this.self.length - 1) : reference;
    if (!/^[#/]/.test(local)) return undefined;
    const readings = readingsOf(local.replace(/^#/, ''));
    // No document is nested deeply enough for a longer path.
    if (readings[0].length > 2 * limits.nesting) return undefined;
    const isOther = (path: Path): boolean => path.length !== from.length || path.some((name, at) => name !== from[at]);
    const found = readings
      .flatMap((tokens) => candidatesFor(tokens, from))
      .find((path) => path.length > 0 && isOther(path) && isObject(valueAt(this.document, path)));
    // The containers are often mixed up.
    const [container = '', name = '', ...rest] = readings[0];
    return found ?? (DEFINITIONS.includes(container) && rest.length === 0 ? this.named(name) : undefined);
  }

  /** What a schema that has an `@id` and no shape of its own stands for, if that is in the TD. */
  findById(schema: JsonObject, from: Path, root: Path): Path | undefined {
    const id = idOf(schema);
    if (id === undefined || defines(schema)) return undefined;
    const path = id.startsWith('#/') ? this.find(id, from, root) : this.identified(id);
    const target = path && valueAt(this.document, path);
    return isObject(target) && defines(target) ? path : undefined;
  }

  /** A definition of the TD by its key, or any schema by its `$id`, `@id` or `#$anchor`. */
  private named(name: string): Path | undefined {
    const container = DEFINITIONS.find((candidate) => isObject(getMember(this.document[candidate], name)));
    if (container !== undefined) return [container, name];
    // A pointer is the usual case, and needs no index.
    return name.startsWith('#/') ? undefined : this.identified(name);
  }

  private identified(id: string): Path | undefined {
    return (this.ids ??= this.indexIds()).get(this.canonical(id));
  }

  /** Of two schemas with one id, the outer counts. */
  private indexIds(): Map<string, Path> {
    const ids = new Map<string, Path>();
    visitSchemas(this.document, [], (schema, path) => {
      if (path.length === 0 || ids.size >= MAX_IDS) return;
      const anchor = asText(schema.$anchor);
      const own = defines(schema) || DEFINITIONS.includes(path.at(-2) ?? '') ? idOf(schema) : undefined;
      for (const name of [own, asText(schema.$id), anchor && `#${anchor}`]) {
        const id = name && this.canonical(name);
        if (id && path.length < (ids.get(id)?.length ?? Infinity)) ids.set(id, [...path]);
      }
    });
    return ids;
  }

  private canonical(id: string): string {
    return (this.expand ??= expanderFor(this.document))(id).replace(/#$/, '');
  }
}
