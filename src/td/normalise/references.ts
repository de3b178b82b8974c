// Finds what a `$ref` points at, within the TD. Nothing is ever fetched.
import { limits } from '../../limits';
import { asText, getMember, isObject, type JsonObject } from '../../support/json';
import { valueAt } from '../../support/json-pointer';
import { readingsOf } from '../fragment';
import type { Path } from '../layout';

const CONTAINERS = ['schemaDefinitions', 'definitions', '$defs'];

/** The path and each one above it, nearest first. */
function enclosing(path: Path): Path[] {
  return Array.from({ length: path.length + 1 }, (_, up) => path.slice(0, path.length - up));
}

/** `#/a/b` starts at the TD by the threads' proposals, and at the schema by JSON Schema's rules: both are tried. */
function candidatesFor(tokens: Path, from: Path): Path[] {
  const names = tokens.filter((token) => token !== '..' && token !== '.');
  const nearest = enclosing(from).map((start) => [...start, ...names]);
  const ups = tokens.filter((token) => token === '..').length;
  if (ups > 0) return [...nearest.slice(ups), ...nearest.slice(0, ups).reverse()];
  return CONTAINERS.includes(names[0] ?? '') ? nearest : [names, ...nearest];
}

export class References {
  private definitions: Map<string, Path> | undefined;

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
    return found ?? (CONTAINERS.includes(container) && rest.length === 0 ? this.named(name) : undefined);
  }

  /** A definition of the TD by its key, `$id`, `@id` or `#$anchor`. */
  private named(name: string): Path | undefined {
    this.definitions ??= new Map(CONTAINERS.toReversed().flatMap((container) => this.namesIn(container)));
    return this.definitions.get(name);
  }

  private namesIn(container: string): [string, Path][] {
    const definitions = this.document[container];
    if (!isObject(definitions)) return [];
    return Object.entries(definitions).flatMap(([key, schema]) => {
      if (!isObject(schema)) return [];
      const anchor = asText(getMember(schema, '$anchor'));
      const names = [asText(schema.$id), asText(schema['@id']), anchor && `#${anchor}`, key];
      return names.flatMap((name): [string, Path][] => (name === undefined ? [] : [[name, [container, key]]]));
    });
  }
}
