// Keeps web pages from other origins from commanding a Thing.
import type { IncomingMessage } from 'node:http';
import { Problem } from '../problem';
import type { SiteExchange } from './exchange';

function isOwnPage({ headers }: IncomingMessage, origin: string, ownUrl: () => string): boolean {
  // A page cannot set this header, and it is right even behind a proxy that rewrites Host.
  if (headers['sec-fetch-site'] === 'same-origin') return true;
  const host = URL.parse(origin)?.host;
  return Boolean(host) && (host === headers.host || host === new URL(ownUrl()).host);
}

export function foreignPage(): Problem {
  return new Problem(403, 'A web page from another origin may use this Thing only if httpNodeCors allows it.');
}

/**
 * Throws for a command or a preflight from another origin, unless a CORS handler in front has allowed that origin.
 * A read may pass, since the browser hides its reply from the page.
 */
export function checkOrigin({ request, response }: SiteExchange, ownUrl: () => string): void {
  const { origin } = request.headers;
  if (origin === undefined || request.method === 'GET' || request.method === 'HEAD') return;
  const allowed = response.getHeader('access-control-allow-origin');
  if (allowed !== '*' && allowed !== origin && !isOwnPage(request, origin, ownUrl)) throw foreignPage();
}

export function isPreflight({ method, headers }: IncomingMessage): boolean {
  return method === 'OPTIONS' && headers.origin !== undefined;
}
