// A part that is imported from another model brings along the schemas that its references mean there.
import { asText, isObject, type JsonObject } from '../../support/json';
import { formatPointer } from '../../support/json-pointer';
import { readingsOf } from '../fragment';
import { CONTAINERS, DEFINITIONS, type Path } from '../layout';
import { References, visitSchemas } from '../normalise/references';
import { schemaPartOf } from '../normalise/schemas';
import { type Model, nameOf } from './library';

const PREFIX = '#/$defs/tw:imported';

/** What a model has at a place, as a copy. */
type LookUp = (path: Path, model: Model) => Promise<unknown>;

export class Borrowing {
  private readonly numbers = new Map<string, number>();
  private readonly references = new Map<JsonObject, References>();
  private readonly wanted: { model: Model; path: Path }[] = [];

  constructor(private readonly lookUp: LookUp) {}

  /** Rewrites the references in `part`, a copy of what `model` has at `path`, so that they hold in any model. */
  rebase(part: unknown, model: Model, path: Path): void {
    const references = this.references.get(model.document) ?? new References(model.document);
    this.references.set(model.document, references);
    visitSchemas(part, path, (schema, from) => {
      const reference = asText(schema.$ref);
      if (reference?.startsWith(PREFIX)) return;
      const root = from.slice(0, from[0] === CONTAINERS.action || from[0] === CONTAINERS.event ? 3 : 2);
      const target =
        reference === undefined
          ? references.findById(schema, from, root)
          : (references.find(reference, from, root) ?? inheritedTarget(reference));
      if (!target) return;
      const pointer = formatPointer(target);
      // A relative reference that stays within the part also sees what the importing model overrides.
      const staysWithin = pointer.startsWith(`${formatPointer(path)}/`) && !reference?.endsWith(pointer);
      if (!staysWithin) schema.$ref = PREFIX + this.numberOf(model, [...target]);
    });
  }

  /** The composed model with all imported schemas, and those that they refer to in turn. */
  async addTo(composed: JsonObject): Promise<JsonObject> {
    if (this.wanted.length === 0) return composed;
    const $defs = { ...(isObject(composed.$defs) && composed.$defs) };
    for (const [number, { model, path }] of this.wanted.entries()) {
      const found = await this.lookUp(path, model);
      const schema =
        isObject(found) && !DEFINITIONS.includes(path[0]!) && path.length === 2 ? schemaPartOf(found) : found;
      this.rebase(schema, model, path);
      $defs[`tw:imported${number}`] = isObject(schema)
        ? schema
        : { $ref: `${nameOf(model.url)}#${formatPointer(path)}` };
    }
    return { ...composed, $defs };
  }

  private numberOf(model: Model, path: Path): number {
    const key = `${model.url}#${formatPointer(path)}`;
    if (!this.numbers.has(key)) this.numbers.set(key, this.wanted.push({ model, path }) - 1);
    return this.numbers.get(key)!;
  }
}

/** A part that a model lacks may be inherited from one that it extends. */
function inheritedTarget(reference: string): Path | undefined {
  return reference.startsWith('#/') ? readingsOf(reference.slice(1))[0] : undefined;
}
