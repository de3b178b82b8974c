import { unescape as decode } from 'node:querystring';
import { WotError } from '../../errors';
import { parseAddress } from '../../support/address';
import type { HttpRequest } from './transport';

/** A shorter key may be in a URL by chance, so only a whole parameter or segment counts as that key. */
const DISTINCTIVE_LENGTH = 6;

export function isRedirect(status: number): boolean {
  return status === 301 || status === 302 || status === 303 || status === 307 || status === 308;
}

function holdsKey(text: string, keys: readonly string[]): boolean {
  // A login page is told where to return to, with the query encoded once more.
  const readings = [text, decode(text), decode(decode(text)), decode(text.replaceAll('+', ' '))];
  return keys.some((key) =>
    readings.some((reading) => (key.length < DISTINCTIVE_LENGTH ? reading.split(/[/=?&]/) : reading).includes(key)),
  );
}

/** Drops the query parameters that hold a key. Servers often copy the query into the URLs that they send. */
export function withoutKeys(url: string, keys: readonly string[] | undefined): string {
  const start = url.indexOf('?');
  if (!keys || start < 0) return url;
  const kept = url
    .slice(start + 1)
    .split('&')
    .filter((parameter) => !holdsKey(parameter, keys));
  return url.slice(0, start) + (kept.length > 0 ? `?${kept.join('&')}` : '');
}

/** After 303, and after 302 to a POST, the Thing has acted and points to the result. Otherwise it has not. */
export function redirected(request: HttpRequest, status: number, url: string): HttpRequest {
  if (status !== 303 && !(status === 302 && request.method === 'POST')) return { ...request, url };
  const headers = { ...request.headers };
  delete headers['content-type'];
  return { ...request, method: 'GET', url, headers, body: undefined, repeatable: true };
}

/** The request as another origin may see it. The form's own headers are dropped too, since TDs put keys in them. */
export function withoutCredentials(
  request: HttpRequest,
  keys: readonly string[] | undefined,
  keyInBody: boolean,
): HttpRequest {
  const url = withoutKeys(request.url, keys);
  const { host, path } = parseAddress(url);
  if ((keyInBody && request.body) || (keys && holdsKey(host + path, keys))) {
    const advice = 'correct the address in the TD, or set "base"';
    throw new WotError('unauthorized', `the request is led to another origin, where its key must not go; ${advice}`);
  }
  const isHarmless = ([name]: [string, string]): boolean => /^(accept|content-type$|last-event-id$)/.test(name);
  return { ...request, url, headers: Object.fromEntries(Object.entries(request.headers).filter(isHarmless)) };
}
