import { isDeepStrictEqual } from 'node:util';
import type { Listener, Reply } from '../bindings/binding';
import { type FetchOptions, fetchBody, openAddress } from '../bindings/fetch';
import { WotError } from '../errors';
import { emptyKeyring } from '../security/keyring';
import { Abort } from '../net/abort';
import { originOfUrl, parseAddress } from '../support/address';
import { plainForm } from '../td/plain-form';
import type { Form } from '../td/thing';
import { sameOrigin } from './urls';

/** No wildcard: a WebThings Gateway gives its web page to whoever might accept HTML. */
const ACCEPT = 'application/td+json, application/json, application/ld+json, application/tm+json';
export const LISTING_TIMEOUT = 30_000;

/** One GET over HTTP or CoAP. Any other scheme is refused, so that no link can lead to a file or a broker. */
export async function readAddress(url: string, access: FetchOptions, abort?: Abort): Promise<Reply> {
  if (!/^(https?|coaps?):\/\//i.test(url)) {
    throw new WotError('unsupported', 'a TD can be read only from an http, https, coap or coaps URL', { unsent: true });
  }
  const accept = /^http/i.test(url) ? ACCEPT : undefined;
  return fetchBody(url.replace(/#.*/s, ''), { accept, ...access }, abort);
}

/** All the requests of one source. Its credentials go only to the origin of `home`, wherever links lead. */
export class SourceReader {
  private readonly requests = new Set<Abort>();
  closed: WotError | undefined;

  constructor(
    private readonly access: Pick<FetchOptions, 'keyring' | 'network'>,
    private readonly home: string,
    /** How `home` takes the credentials, where its own TD had to tell. */
    private readonly login: { security?: Form['security'] | undefined } = {},
  ) {}

  /** Rejects once the reader is closed, even if the reply had come. */
  async get(url: string, sizeLimit: 'tdSize' | 'listingSize'): Promise<Reply> {
    const timeout = sizeLimit === 'listingSize' ? LISTING_TIMEOUT : undefined;
    const access = { ...this.accessTo(url), sizeLimit, timeout };
    try {
      return await this.read(url, access);
    } catch (error) {
      const isRefused = error instanceof WotError && error.code === 'unauthorized' && access.keyring.hasSecrets;
      const security = isRefused ? await this.statedSecurity() : undefined;
      if (!security || isDeepStrictEqual(security, access.security)) throw error;
      const reply = await this.read(url, { ...access, security });
      this.login.security = security;
      return reply;
    }
  }

  /** Opens a stream of server-sent events, and returns the function that closes it. */
  stream(url: string, listener: Listener): () => void {
    if (!parseAddress(url).scheme.startsWith('http')) throw new WotError('unsupported', 'events need HTTP');
    const channel = openAddress(plainForm(url, 'subscribeallevents', { subprotocol: 'sse' }), this.accessTo(url));
    const subscription = channel.subscribe?.({ url }, listener);
    return () => {
      void subscription?.close();
      channel.close();
    };
  }

  /** For long work between requests: throws once the reader is closed. */
  checkOpen(): void {
    if (this.closed) throw this.closed;
  }

  close(): void {
    this.closed = new WotError('unreachable', 'the source was stopped');
    for (const abort of this.requests) abort.abort(this.closed);
  }

  /** A reader with the same rights that can be closed by itself. */
  fork(): SourceReader {
    return new SourceReader(this.access, this.home, this.login);
  }

  private async read(url: string, access: FetchOptions): Promise<Reply> {
    this.checkOpen();
    const abort = new Abort();
    this.requests.add(abort);
    try {
      return await readAddress(url, access, abort);
    } finally {
      this.requests.delete(abort);
      this.checkOpen();
    }
  }

  private statedSecurity(): Promise<Form['security'] | undefined> {
    const { statedSecurity } = require('./stated-security') as typeof import('./stated-security');
    const url = `${originOfUrl(this.home)}/.well-known/wot`;
    return this.read(url, { keyring: emptyKeyring, network: this.access.network, lenient: true, sizeLimit: 'tdSize' })
      .then((reply) => statedSecurity(reply, url))
      .catch(() => void this.checkOpen());
  }

  private accessTo(url: string): FetchOptions {
    const { keyring, network } = this.access;
    // A source has no `lenient` option, and a device with sloppy HTTP must still be found.
    const login = sameOrigin(url, this.home) ? { keyring, ...this.login } : { keyring: emptyKeyring };
    return { ...login, network, lenient: true };
  }
}
