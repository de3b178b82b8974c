// Makes one document of a model and all that it extends, imports and contains.
import { WotError } from '../../errors';
import { asText, getMember, isObject, setMember, toArray, type JsonObject } from '../../support/json';
import { formatPointer, valueAt } from '../../support/json-pointer';
import { measure } from '../bounds';
import { readingsOf } from '../fragment';
import type { Path } from '../layout';
import { Borrowing } from './borrowing';
import { Library, nameOf, type Model, type ModelOptions } from './library';
import { extend, mergePatch } from './merge';
import { instanceNameOf, withSubmodel } from './submodels';

/** The documents, or places in them, on the way to what is being resolved. */
type Trail = readonly { readonly url: string | undefined; readonly pointer: string }[];

function follow(trail: Trail, { url }: Model, path: Path = []): Trail {
  const step = { url, pointer: formatPointer(path) };
  const start = trail.findIndex((earlier) => earlier.url === url && earlier.pointer === step.pointer);
  if (start < 0) return [...trail, step];
  const cycle = [...trail.slice(start), step].map(placeName).join(' → ');
  throw new WotError('invalid-td', `the Thing Model has a cycle: ${cycle}`);
}

function placeName({ url, pointer }: Trail[number]): string {
  return pointer ? `${url ? nameOf(url) : ''}#${pointer.slice(0, 200)}` : nameOf(url);
}

function linksOf({ document }: Model, rel: string): (JsonObject & { href: string })[] {
  return toArray(document.links).filter(
    (link): link is JsonObject & { href: string } =>
      isObject(link) && link.rel === rel && typeof link.href === 'string',
  );
}

/** The links that were followed are replaced by one that names the model, for matching by type. */
function linksAfterComposing({ document, url }: Model): unknown[] {
  const kept = toArray(document.links).filter(
    (link) => !/^tm:(extends|submodel)$/.test(asText(getMember(link, 'rel')) ?? ''),
  );
  return url ? [{ rel: 'type', href: nameOf(url), type: 'application/tm+json' }, ...kept] : kept;
}

class Composer {
  readonly borrowing = new Borrowing((path, model) => this.lookUp(path, model, []));
  private readonly composed = new Set<JsonObject>();

  constructor(private readonly library: Library) {}

  async compose(model: Model, before: Trail): Promise<JsonObject> {
    const trail = follow(before, model);
    let inherited: JsonObject = {};
    for (const { href } of linksOf(model, 'tm:extends')) {
      inherited = extend(inherited, await this.composeLinked(href, model, trail));
    }
    const own = (await this.resolve(model.document, model, [])) as JsonObject;
    let composed = extend(inherited, { ...own, links: linksAfterComposing(model) });
    const names = new Set<string>();
    for (const link of linksOf(model, 'tm:submodel')) {
      const submodel = await this.composeLinked(link.href, model, trail);
      composed = withSubmodel(composed, submodel, instanceNameOf(link, submodel, names));
    }
    return composed;
  }

  private async composeLinked(href: string, from: Model, trail: Trail): Promise<JsonObject> {
    const linked = await this.library.open(href, from);
    // Its first use was counted when it was loaded.
    if (this.composed.has(linked.document)) this.library.count(linked.document);
    this.composed.add(linked.document);
    return this.compose(linked, trail);
  }

  /** A copy with each `tm:ref` replaced by what it names, patched with the members beside it. */
  private async resolve(value: unknown, model: Model, trail: Trail): Promise<unknown> {
    if (Array.isArray(value)) {
      const items: unknown[] = [];
      for (const item of value) items.push(typeof item === 'object' ? await this.resolve(item, model, trail) : item);
      return items;
    }
    if (!isObject(value)) return value;
    const reference = asText(value['tm:ref']);
    const own: JsonObject = {};
    for (const [name, member] of Object.entries(value)) {
      if (name === 'tm:ref' && reference !== undefined) continue;
      setMember(own, name, typeof member === 'object' ? await this.resolve(member, model, trail) : member);
    }
    if (reference === undefined) return own;
    const merged = mergePatch(await this.import(reference, model, trail), own);
    measure(merged);
    return merged;
  }

  private async import(reference: string, from: Model, trail: Trail): Promise<unknown> {
    const [href = '', fragment = ''] = reference.split(/#(.*)/s);
    const model = href ? await this.library.open(href, from) : from;
    for (const path of readingsOf(fragment)) {
      const found = await this.lookUp(path, model, trail);
      if (found === undefined) continue;
      if (model.document !== from.document) this.borrowing.rebase(found, model, path);
      return found;
    }
    const place = placeName({ url: model.url, pointer: fragment });
    throw new WotError('invalid-td', `the model refers to ${place}, which does not exist`);
  }

  /** What a model has at this place, be it written there, imported on the way there, or inherited. */
  private async lookUp(path: Path, model: Model, before: Trail): Promise<unknown> {
    const trail = follow(before, model, path);
    let found: unknown;
    for (const { href } of linksOf(model, 'tm:extends')) {
      const inherited = await this.lookUp(path, await this.library.open(href, model), trail);
      if (inherited !== undefined) found = mergePatch(found, inherited);
    }
    const length = lengthToResolve(model.document, path);
    const part = valueAt(model.document, path.slice(0, length));
    this.library.count(part);
    const own = valueAt(await this.resolve(part, model, trail), path.slice(length));
    return own === undefined ? found : (mergePatch(found, own) ?? undefined);
  }
}

/** How much of the path the document spells out. Where that ends at a `tm:ref`, the rest lies in what it imports. */
function lengthToResolve(document: JsonObject, path: Path): number {
  let value: unknown = document;
  for (const [index, name] of path.entries()) {
    const next = getMember(value, name);
    if (next === undefined) return getMember(value, 'tm:ref') === undefined ? path.length : index;
    value = next;
  }
  return path.length;
}

export async function composeModel(document: JsonObject, { url, load }: ModelOptions): Promise<JsonObject> {
  const root = { document, url: url || undefined };
  const library = new Library(root, load);
  library.count(document);
  const composer = new Composer(library);
  return composer.borrowing.addTo(await composer.compose(root, []));
}
