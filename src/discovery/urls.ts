import { WotError } from '../errors';
import { originOfUrl, tryParseAddress } from '../support/address';

export function sameOrigin(a: string, b: string): boolean {
  const origin = originOfUrl(a);
  return origin !== undefined && origin === originOfUrl(b);
}

/** A URL as people type it: perhaps without a scheme. A user name and password are dropped, to be shown nowhere. */
export function withScheme(typed: string, scheme: string): string {
  return (typed.includes('://') ? typed : `${scheme}://${typed}`).replace(/^([^/]+\/\/)[^/?#]*@/, '$1');
}

/** As `withScheme`, for what is usually reached by HTTP. A `did:web` gives the URL of its document. */
export function webUrl(typed: string): string {
  return didDocumentUrl(typed) ?? withScheme(typed, /^[^/]+:443(\/|$)/.test(typed) ? 'https' : 'http');
}

/** As `webUrl`, but throws for what is no URL. */
export function completeUrl(typed: string): string {
  const url = webUrl(typed);
  if (tryParseAddress(url)) return url;
  const advice = /^(file|http):\/\/\//i.test(url) ? '; files are read by a source of kind folder' : '';
  throw new WotError('invalid-td', `the address is not a URL with a host${advice}`);
}

export function withQuery(url: string, query: string): string {
  return `${url}${url.includes('?') ? '&' : '?'}${query}`;
}

/** `url` with the parameters of `home` that it lacks, which may hold a key and so stay on their origin. */
export function withQueryOf(home: string, url: string): string {
  if (!sameOrigin(home, url)) return url;
  const parametersOf = (address: string): string[] => tryParseAddress(address)?.query.match(/[^?&][^&]*/g) ?? [];
  const names = new Set(parametersOf(url).map((parameter) => parameter.split('=')[0]));
  return parametersOf(home)
    .filter((parameter) => !names.has(parameter.split('=')[0]))
    .reduce(withQuery, url);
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
