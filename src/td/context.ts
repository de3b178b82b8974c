// The inline part of a JSON-LD context. A context that is only named by its URL is never fetched.
import { asText, getMember, isObject, toArray, type JsonObject } from '../support/json';
import type { ExpandTerm } from './thing';

/** A term may be defined by a compact IRI, whose prefix may be too. This limit ends a circular definition. */
const MAX_STEPS = 4;
/** Limits on length, since the context is consulted once for each term. */
const MAX_IRI_LENGTH = 512;
const MAX_CONTEXT_URLS = 32;

export function contextUrls(document: JsonObject): string[] {
  return toArray(document['@context'])
    .filter((entry): entry is string => typeof entry === 'string' && entry.length <= MAX_IRI_LENGTH)
    .slice(0, MAX_CONTEXT_URLS);
}

export function hasWebThingsContext(document: JsonObject): boolean {
  return contextUrls(document).some((url) => /(webthings\.io|iot\.mozilla\.org)\/schemas/.test(url));
}

function definitionOf(term: string, contexts: readonly JsonObject[]): string | undefined {
  const context = contexts.findLast((candidate) => Object.hasOwn(candidate, term));
  const definition = getMember(context, term);
  const iri = asText(definition) ?? asText(getMember(definition, '@id'));
  return iri !== undefined && iri.length <= MAX_IRI_LENGTH ? iri : undefined;
}

function expandOnce(term: string, contexts: readonly JsonObject[]): string {
  const defined = definitionOf(term, contexts);
  if (defined !== undefined && defined !== term) return defined;
  const colon = term.indexOf(':');
  if (colon < 0) return term.startsWith('@') ? term : (definitionOf('@vocab', contexts) ?? '') + term;
  const namespace = term.startsWith('//', colon + 1) ? undefined : definitionOf(term.slice(0, colon), contexts);
  return namespace === undefined ? term : namespace + term.slice(colon + 1);
}

function expandIn(contexts: readonly JsonObject[]): ExpandTerm {
  return (term, scopedContext) => {
    const all = scopedContext ? [...contexts, ...toArray(scopedContext).filter(isObject)] : contexts;
    let expanded = term;
    for (let step = 0; step < MAX_STEPS; step++) {
      const next = expandOnce(expanded, all);
      if (next === expanded || !next.includes(':') || next.includes('://')) return next;
      expanded = next;
    }
    return expanded;
  };
}

export const withoutContext = expandIn([]);

export function expanderFor(document: JsonObject): ExpandTerm {
  const contexts = toArray(document['@context']).filter(isObject);
  if (contexts.length === 0) return withoutContext;
  return expandIn(
    contexts.length === 1 ? contexts : [Object.fromEntries(contexts.flatMap((one) => Object.entries(one)))],
  );
}
