// Sorts a document that discovery has read into TDs, further URLs, or a directory.
import type { Reply } from '../bindings/binding';
import { WotError } from '../errors';
import { limits } from '../limits';
import { tryParseAddress } from '../support/address';
import { asText, getMember, isObject, type JsonObject, toArray } from '../support/json';
import { resolveUrl } from '../support/url-reference';
import { type DirectoryAddress, directoryAt, directoryDescribedBy } from './directory/address';
import { entriesOf, hasType, isDescription, linksOf, ownUrlOf, pagingOf, urlWithin } from './listing';
import { tooLarge } from './listing-text';
import type { DiscoveredTd } from './source';
import { below, didDocumentUrl } from './urls';

/** Somewhere to look. */
export interface CrawlLink {
  /** Tried in turn, until one gives something. */
  readonly urls: readonly string[];
  /** Whoever pointed here called it a directory. */
  readonly mayBeDirectory?: boolean;
}

export type CrawlItem =
  | { readonly key: string; readonly discovered: DiscoveredTd }
  | { readonly key: string; readonly error: WotError }
  | { readonly link: CrawlLink }
  | { readonly directory: DirectoryAddress };

export function linkTo(url: string): CrawlLink {
  const did = didDocumentUrl(url);
  if (did) return { urls: [did] };
  const { path = '?', query } = tryParseAddress(url) ?? {};
  const isBareHost = path.length <= 1 && !query;
  return { urls: isBareHost ? [below(url, '.well-known/wot'), below(url, 'things'), below(url, '')] : [url] };
}

function baseOf(document: JsonObject, url: string): string {
  return resolveUrl(asText(document.base) ?? '', url);
}

/** Where a ThingLink points. */
export function linkTargets(document: JsonObject, url: string): CrawlLink[] {
  return linksOf(document, 'describedby').map(({ href }) => linkTo(resolveUrl(String(href), baseOf(document, url))));
}

function itemLinks(document: JsonObject, url: string): CrawlLink[] {
  const base = baseOf(document, url);
  const mayBeTd = ({ type }: JsonObject): boolean =>
    !type || /^application\/(td\+|ld\+)?json/i.test(asText(type) ?? '');
  return linksOf(document, 'item')
    .filter(mayBeTd)
    .map(({ href }) => String(href))
    .map((href) => {
      // Ditto writes `/features/x` and means it to go after the path of its base.
      const appended = /^\/(?!\/)/.test(href) ? [below(base, href.slice(1))] : [];
      return { urls: [...new Set([resolveUrl(href, base), ...appended])] };
    });
}

function* fromDescription(document: JsonObject, url: string, isDirectory: boolean): Iterable<CrawlItem> {
  if (hasType(document, 'ThingLink')) {
    for (const link of linkTargets(document, url)) yield { link };
  } else if (isDirectory || hasType(document, 'ThingDirectory')) {
    yield { directory: directoryDescribedBy(document, url) };
  } else {
    yield { key: url, discovered: { document, url } };
    for (const link of itemLinks(document, url)) yield { link };
  }
}

function* fromDid(document: JsonObject, url: string): Iterable<CrawlItem> {
  for (const service of toArray(document.service).filter(isObject)) {
    const types = toArray(service.type);
    const mayBeDirectory = types.includes('WotDirectory');
    if (!mayBeDirectory && !types.includes('WotThing')) continue;
    for (const endpoint of toArray(service.serviceEndpoint)) {
      if (typeof endpoint === 'string') yield { link: { ...linkTo(resolveUrl(endpoint, url)), mayBeDirectory } };
    }
  }
}

function* fromEntry(label: string, value: unknown, listUrl: string): Iterable<CrawlItem> {
  const key = urlWithin(listUrl, label);
  const href = asText(value) ?? asText(getMember(value, 'href')) ?? asText(getMember(value, 'url'));
  if (value instanceof WotError) yield { key, error: value };
  else if (isDescription(value)) yield* fromDescription(value, ownUrlOf(value, listUrl) ?? key, false);
  else if (href) yield { link: linkTo(resolveUrl(href, listUrl)) };
  else yield { key, error: new WotError('invalid-td', 'this entry is neither a Thing Description nor a URL') };
}

/** Throws `invalid-td` for a document that is no TD, list or DID document. */
export function* itemsIn(document: unknown, url: string, reply: Reply, link: CrawlLink): Iterable<CrawlItem> {
  if (isObject(document) && asText(document.id)?.startsWith('did:') && document.service && !document.title) {
    yield* fromDid(document, url);
    return;
  }
  const entries = entriesOf(document);
  if (entries && link.mayBeDirectory) {
    yield { directory: directoryAt(url) };
  } else if (entries) {
    for (const { label, value } of entries) yield* fromEntry(label, value, url);
    const { next } = pagingOf(document, reply.link);
    if (next) yield { link: { urls: [resolveUrl(next, url)] } };
  } else {
    if (!isDescription(document)) throw new WotError('invalid-td', 'the reply is neither a TD nor a list of them');
    if ((reply.body?.length ?? 0) > limits.tdSize) throw tooLarge();
    yield* fromDescription(document, url, Boolean(link.mayBeDirectory));
  }
}
