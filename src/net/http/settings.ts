import type { Authorizer, Network, OutgoingRequest, ProxyServer } from '../network';

/** The credentials of an HTTP client. Absent members do not apply. */
export interface HttpSecurity extends Authorizer {
  /** Equal for equal credentials, and no secret itself. Connections that log in are shared only within one. */
  readonly identity: string;
  /** The proxy that the TD names. */
  readonly proxy?: ProxyServer;
  /** The secrets that travel in the URL or the body, where a redirect could carry them along. */
  readonly keys?: readonly string[];
  /** Adds keys that travel in the body to a value, before it is encoded. */
  readonly sealBody?: (value: unknown) => unknown;
  /** After a 429: forgets what may have caused it, so that the next try starts afresh. */
  readonly throttled?: (request: OutgoingRequest) => void;
}

/** What is the same for all requests of one HTTP client. A binding's `Route` has this shape. */
export interface HttpSettings {
  /** Only the origin of this URL or URI template gets the credentials. */
  readonly form: { readonly href: string };
  readonly security: HttpSecurity;
  readonly network: Network;
  /** Accept malformed replies, and open a connection for each request. */
  readonly lenient: boolean;
  /** The limit on a reply, where it is not `replySize`. */
  readonly sizeLimit?: 'tdSize' | 'listingSize';
  /** Whether a redirect is the final reply. */
  readonly ignoresRedirects?: boolean;
}
