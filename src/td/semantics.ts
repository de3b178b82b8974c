// Whether a Thing or an affordance is of a type that the user names by IRI, compact IRI or short name.
import { formatPointer } from '../support/json-pointer';
import { contextUrls } from './context';
import { CONTAINERS } from './layout';
import type { Affordance, Thing } from './thing';

interface IriParts {
  /** Empty for a short name. */
  readonly namespace: string;
  readonly local: string;
}

/** Vocabularies are cited with either scheme and either separator, and WebThings has changed its domain. */
function canonicalNamespace(namespace: string): string {
  return namespace
    .replace(/^https?:\/\/(www\.)?/, '//')
    .replace(/[/#:]{1,2}$/, '')
    .replace('//iot.mozilla.org/', '//webthings.io/');
}

function split(iri: string): IriParts {
  const start = Math.max(iri.lastIndexOf('#'), iri.lastIndexOf('/'), iri.lastIndexOf(':')) + 1;
  return { namespace: canonicalNamespace(iri.slice(0, start)), local: iri.slice(start) };
}

function isShortName(name: string): boolean {
  return !/[:/#]/.test(name);
}

function typeMatches(thing: Thing, type: string, wanted: string, scopedContext: unknown): boolean {
  if (type === wanted) return true;
  const actual = split(thing.expand(type, scopedContext));
  if (isShortName(wanted)) {
    return [actual.local, split(type).local].some((local) => local.toLowerCase() === wanted.toLowerCase());
  }
  const { namespace, local } = split(thing.expand(wanted, scopedContext));
  if (local !== actual.local) return false;
  // A short name that no inline context defines belongs to a context that the TD names by its URL.
  const namespaces = actual.namespace ? [actual.namespace] : contextUrls(thing.document).map(canonicalNamespace);
  return namespaces.some((own) => sameNamespace(own, namespace) || sameNamespace(namespace, own));
}

/** A prefix that the TD does not bind stands for a namespace that spells it out: `saref` for `w3id.org/saref`. */
function sameNamespace(namespace: string, other: string): boolean {
  return namespace === other || (isShortName(other) && namespace.split(/[/.:#]/).includes(other));
}

/** A model goes by its URL, its file name, or that name without version and extensions. */
function linksToModel(thing: Thing, wanted: string): boolean {
  return thing.links.some(({ rel, href }) => {
    if (rel !== 'type') return false;
    if (!isShortName(wanted)) return href === wanted || href === thing.expand(wanted);
    const file = split(href.split('?', 1)[0] ?? '').local;
    const stem = file.replace(/(\.tm)?(\.(json|jsonld|ya?ml))?$/i, '');
    const names = [file, stem, stem.replace(/[-_.]v?\d+(\.\d+){1,2}$/, '')];
    return names.some((name) => name.toLowerCase() === wanted.toLowerCase());
  });
}

export function thingHasType(thing: Thing, wanted: string): boolean {
  const name = wanted.trim();
  if (name === '') return false;
  return thing.types.some((type) => typeMatches(thing, type, name, undefined)) || linksToModel(thing, name);
}

/** `wanted` may also be a place in a model that the TD links to: `switchable#/properties/on`. */
export function affordanceHasType(thing: Thing, affordance: Affordance, wanted: string): boolean {
  const name = wanted.trim();
  if (name === '') return false;
  const scopedContext = affordance.kind === 'property' ? affordance.schema['@context'] : undefined;
  if (affordance.types.some((type) => typeMatches(thing, type, name, scopedContext))) return true;
  const place = `#${formatPointer([CONTAINERS[affordance.kind], affordance.name])}`;
  return name.endsWith(place) && linksToModel(thing, name.slice(0, -place.length));
}
