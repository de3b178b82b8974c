// What a list of TDs holds, whichever shape it has: an array, a ThingCollection, or a map.
import LinkHeader from 'http-link-header';
import { WotError } from '../errors';
import { asText, getMember, isObject, type JsonObject, toArray } from '../support/json';
import { resolveUrl } from '../support/url-reference';
import { declaredIdOf, isThingDescription, titleOf } from '../td/identity';
import { LIST_MEMBERS } from './listing-text';
import { sameOrigin } from './urls';

export interface ListEntry {
  /** Unique within the list, and the same in its next version: the TD's id, else its key or title. */
  readonly label: string;
  /** A TD, a URL, a WotError for an entry that could not be parsed, or something of no use. */
  readonly value: unknown;
}

export function isDescription(value: unknown): value is JsonObject {
  return !(value instanceof WotError) && isThingDescription(value);
}

export function hasType(document: unknown, type: string): boolean {
  const types = toArray(getMember(document, '@type'));
  return types.some((each) => typeof each === 'string' && each.split(/[:#/]/).at(-1) === type);
}

export function linksOf(document: unknown, rel: string): JsonObject[] {
  return toArray(getMember(document, 'links'))
    .filter(isObject)
    .filter((link) => link.rel === rel && typeof link.href === 'string');
}

function membersOf(document: unknown): Iterable<[string | undefined, unknown]> | undefined {
  if (Array.isArray(document)) return unnamed(document);
  if (!isObject(document)) return undefined;
  const isCollection = hasType(document, 'ThingCollection');
  if (!isCollection && isDescription(document)) return undefined;
  const inner = LIST_MEMBERS.map((name) => document[name]).find((list) => typeof list === 'object' && list !== null);
  if (inner && !isDescription(inner)) return Array.isArray(inner) ? unnamed(inner) : Object.entries(inner);
  if (isCollection) return [];
  const values = Object.values(document);
  const isUrl = (value: unknown): boolean =>
    typeof value === 'string' && /^(\w+:\/\/|\.{0,2}\/|did:)|\.json/.test(value);
  return values.some(isDescription) || values.every(isUrl) ? Object.entries(document) : undefined;
}

function* unnamed(values: readonly unknown[]): Iterable<[undefined, unknown]> {
  for (const value of values) yield [undefined, value];
}

/** Undefined for a document that is no list. `titles` counts the entries without an id across the pages of one list. */
export function entriesOf(document: unknown, titles = new Map<string, number>()): Iterable<ListEntry> | undefined {
  const members = membersOf(document);
  return members && label(members, titles);
}

function* label(members: Iterable<[string | undefined, unknown]>, titles: Map<string, number>): Iterable<ListEntry> {
  for (const [key, value] of members) {
    const name = (isObject(value) && declaredIdOf(value)) || key;
    if (name) {
      yield { label: name, value };
      continue;
    }
    const title = isDescription(value) ? titleOf(value) : 'entry';
    const count = (titles.get(title) ?? 0) + 1;
    titles.set(title, count);
    yield { label: count === 1 ? title : `${title} ${count}`, value };
  }
}

/** The address that a listed TD gives for itself, as WebThings do. It counts only on the origin of the list. */
export function ownUrlOf(document: JsonObject, listUrl: string): string | undefined {
  const href = asText(document.href) ?? asText(linksOf(document, 'self')[0]?.href);
  const url = href && resolveUrl(href, listUrl);
  return url && sameOrigin(url, listUrl) ? url : undefined;
}

export function encodeLabel(label: string): string {
  // By way of a Buffer, since a lone surrogate would make encodeURIComponent throw.
  return encodeURIComponent(Buffer.from(label).toString());
}

/** For a TD with no address of its own: `fetchDescription` finds it in the list by the fragment. */
export function urlWithin(listUrl: string, label: string): string {
  return `${listUrl.replace(/#.*/s, '')}#${encodeLabel(label)}`;
}

export interface Paging {
  readonly next: string | undefined;
  /** Changes when entries shift between pages. */
  readonly etag: string | undefined;
  readonly total: number | undefined;
}

/** From the `Link` header or the members of a ThingCollection. `next` is as written. */
export function pagingOf(document: unknown, header: string | undefined): Paging {
  let links = new LinkHeader();
  try {
    links = LinkHeader.parse(header ?? '');
  } catch {
    // A broken header costs the paging, and not the page.
  }
  const total = getMember(document, 'total');
  return {
    next: links.rel('next')[0]?.uri || asText(getMember(document, 'next')) || undefined,
    etag: links.rel('canonical')[0]?.etag,
    total: typeof total === 'number' ? total : undefined,
  };
}
