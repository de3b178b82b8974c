import { authorityOf, type Address, originOf, parseAddress, tryParseAddress } from '../../support/address';
import { type HttpEndpoint, openEndpoint } from './endpoint';
import type { HttpSettings } from './settings';

/** Redirects and links may lead anywhere, so only the latest origins are kept. */
const KEPT_ORIGINS = 8;

/** A parsed URL, with the connections to its origin. */
export interface HttpTarget {
  readonly url: string;
  /** Path and query, as on the request line. */
  readonly path: string;
  readonly endpoint: HttpEndpoint;
  /** On the form's own origin, the only one that gets credentials. */
  readonly isSameOrigin: boolean;
}

/** Tells the origin of an href from all others. A variable in its host or port may stand for anything. */
function originTest(href: string): (address: Address) => boolean {
  const [, scheme = '', authority = ''] = /^([^:]*):\/\/((?:[^/?#{]|\{[^/?#&;}][^}]*\})*)/.exec(href) ?? [];
  // In `http://lamp{+path}` the variable is a path, and the host is fixed.
  const fixed = tryParseAddress(`${scheme}://${authority.replace(/(?<=[^.:@-])\{\+[^}]*\}.*$/, '')}`);
  if (fixed && !fixed.host.includes('{')) {
    const origin = originOf(fixed);
    return (address) => originOf(address) === origin;
  }
  const parts = authority.split(/\{[^}]*\}/).map((part) => part.replace(/\W/g, '\\$&'));
  const pattern = parts.length <= 5 ? new RegExp(`^${parts.join('.*')}(:\\d+)?$`, 'i') : undefined;
  return (address) => address.scheme === scheme.toLowerCase() && Boolean(pattern?.test(authorityOf(address)));
}

function requestTarget({ path, query }: Address): string {
  const target = (path || '/') + query;
  return target.replace(/[^\x21-\x7e]+/g, (text) => encodeURIComponent(Buffer.from(text).toString()));
}

/** What the exchanges of one form share: its credentials and its connections. */
export class HttpClient<Settings extends HttpSettings = HttpSettings> {
  private readonly endpoints = new Map<string, HttpEndpoint>();
  private readonly isSameOrigin: (address: Address) => boolean;
  private latest: HttpTarget | undefined;

  constructor(readonly settings: Settings) {
    this.isSameOrigin = originTest(settings.form.href);
  }

  /** Throws for what is no HTTP URL. */
  targetOf(url: string): HttpTarget {
    if (this.latest?.url === url) return this.latest;
    const address = parseAddress(url);
    const endpoint = this.endpointOf(address);
    return (this.latest = { url, path: requestTarget(address), endpoint, isSameOrigin: this.isSameOrigin(address) });
  }

  close(): void {
    for (const endpoint of this.endpoints.values()) endpoint.release();
    this.endpoints.clear();
    this.latest = undefined;
  }

  private endpointOf(address: Address): HttpEndpoint {
    const origin = originOf(address);
    let endpoint = this.endpoints.get(origin);
    if (endpoint) return endpoint;
    if (this.endpoints.size >= KEPT_ORIGINS) this.close();
    endpoint = openEndpoint(address, this.settings);
    this.endpoints.set(origin, endpoint);
    return endpoint;
  }
}
