import { WotError } from '../errors';
import { originOfUrl, tryParseAddress } from '../support/address';

export function sameOrigin(a: string, b: string): boolean {
  const origin = originOfUrl(a);
  return origin !== undefined && origin === originOfUrl(b);
}

/** A URL as people type it: perhaps without a scheme. A user name and password are dropped, to be shown nowhere. */
export function completeUrl(typed: string): string {
  const scheme = /^[^/]+:443(\/|$)/.test(typed) ? 'https' : 'http';
  const url = typed.includes('://') ? typed : `${scheme}://${typed}`;
  if (!tryParseAddress(url)) throw new WotError('invalid-td', 'the address is not a URL with a host');
  return url.replace(/^([^/]+\/\/)[^/?#]*@/, '$1');
}

export function withQuery(url: string, query: string): string {
  return `${url}${url.includes('?') ? '&' : '?'}${query}`;
}

/** `url` with one more path segment, keeping its query, which may hold a key. */
export function below(url: string, segment: string): string {
  const [, path = '', query = ''] = /^([^?#]*)(\?[^#]*)?/.exec(url) ?? [];
  return `${path.endsWith('/') ? path : `${path}/`}${segment}${query}`;
}

/** Where the document of a `did:web` is published. Undefined for anything else. */
export function didDocumentUrl(did: string): string | undefined {
  const [host, ...path] = /^did:web:([\w.%:-]+)/i.exec(did)?.[1]?.split(':') ?? [];
  if (!host) return undefined;
  return `https://${host.replace(/%3A/i, ':')}/${path.length > 0 ? path.join('/') : '.well-known'}/did.json`;
}
