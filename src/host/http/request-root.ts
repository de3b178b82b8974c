import type { IncomingMessage } from 'node:http';
import { authorityOf } from '../../support/address';

// Anyone can send these headers, so each is checked against its syntax before it goes into a URL.
const AUTHORITY = /^([\w.-]{1,253}|\[[\da-f:.]+\])(:\d{1,5})?$/i;
const PREFIX = /^(\/[\w~-][\w.~-]*)+\/?$/;

/** The first value of a header, which is from the proxy nearest to the client. */
function first(request: IncomingMessage, name: string): string | undefined {
  return request.headers[name]?.toString().split(',')[0]?.trim();
}

/** A parameter of RFC 7239's `Forwarded`, or else its `X-Forwarded-` forerunner. */
function forwarded(request: IncomingMessage, name: 'host' | 'proto'): string | undefined {
  const parameter = new RegExp(`(?:^|;)\\s*${name}="?([^";]+)`, 'i').exec(first(request, 'forwarded') ?? '');
  return parameter?.[1] ?? first(request, `x-forwarded-${name}`);
}

function isAuthority(text: string | undefined): text is string {
  return text !== undefined && AUTHORITY.test(text) && URL.canParse(`http://${text}`);
}

function authorityAsked(request: IncomingMessage): string {
  const { localAddress = 'localhost', localPort: port } = request.socket;
  const asked = [forwarded(request, 'host'), request.headers.host].find(isAuthority);
  if (!asked) return authorityOf({ host: localAddress.replace(/^::ffff:|%.*/g, ''), port });
  const withPort = `${asked}:${first(request, 'x-forwarded-port')}`;
  return isAuthority(withPort) ? withPort : asked;
}

/** The URL by which this client reached a site that is mounted at `mount`, through any proxy. */
export function requestRoot(request: IncomingMessage, mount: string): string {
  const proto = forwarded(request, 'proto')?.toLowerCase();
  const secure = proto === 'https' || (proto !== 'http' && 'encrypted' in request.socket);
  const prefix = first(request, 'x-forwarded-prefix') ?? '';
  const path = (PREFIX.test(prefix) ? prefix.replace(/\/$/, '') : '') + mount;
  return new URL(`${secure ? 'https' : 'http'}://${authorityAsked(request)}${path}`).href;
}
