// An integration's HTTP requests and event streams, on the pack's client.
import { statusError } from '../../../bindings/http/failure';
import { WotError } from '../../../errors';
import { limits, overLimit } from '../../../limits';
import type { Abort } from '../../../net/abort';
import type { TcpConnection } from '../../../net/connection';
import { HttpClient } from '../../../net/http/client';
import { HttpExchange } from '../../../net/http/exchange';
import { sendRequest } from '../../../net/http/send';
import type { HttpRequest } from '../../../net/http/transport';
import type { Network } from '../../../net/network';
import { Keyring } from '../../../security/keyring';
import { toFieldValue } from '../../../support/http-syntax';
import { plainForm } from '../../../td/plain-form';
import type { HttpOptions } from '../../device/transports';

export interface StreamListener {
  data(data: Buffer): void;
  /** Any bytes, comments too. */
  heard(): void;
  readonly lost: (error: WotError) => void;
}

/** The HTTP clients for one origin. They outlive single requests, so that a Digest nonce is reused. */
export class DeviceHttp {
  private readonly clients = new Map<string, HttpClient>();

  /** With `isBrief`, each request has a connection of its own, and none is left open. */
  constructor(
    private readonly origin: string,
    private readonly network: Network,
    private readonly isBrief: boolean,
  ) {}

  request(target: string, options: HttpOptions, abort: Abort): Promise<Buffer> {
    const request = this.requestFor(target, options, 'application/json');
    return sendRequest(this.clientFor(options), request, abort, (head, body) => {
      if (!head.ok) throw statusError(head, body);
      return body ?? Buffer.alloc(0);
    });
  }

  openEventStream(
    target: string,
    options: HttpOptions,
    listener: StreamListener,
    abort: Abort,
  ): Promise<{ readonly tcp: TcpConnection; readonly close: () => void }> {
    const { createParser } = require('eventsource-parser') as typeof import('eventsource-parser');
    const oversize = (): void =>
      listener.lost(new WotError('invalid-output', `the size of a message is ${overLimit('streamMessageSize')}`));
    // As Latin-1, a character is a byte, and a chunk may end anywhere.
    const parser = createParser({
      maxBufferSize: limits.streamMessageSize,
      onEvent: ({ data }) => listener.data(Buffer.from(data, 'latin1')),
      onError: ({ type }) => type === 'max-buffer-size-exceeded' && oversize(),
    });
    let tcp: TcpConnection;
    let exchange: HttpExchange;
    let fail: (error: WotError) => void;
    const opening = new Promise<{ tcp: TcpConnection; close(): void }>((resolve, reject) => {
      fail = reject;
      exchange = new HttpExchange(this.clientFor(options), this.requestFor(target, options, 'text/event-stream'), {
        sent: (connection) => (tcp = connection),
        stream() {
          fail = listener.lost;
          resolve({ tcp, close: () => exchange.cancel() });
          return {
            write(chunk) {
              listener.heard();
              parser.feed(chunk.toString('latin1'));
            },
            end: () => fail(new WotError('unreachable', 'the device ended its event stream')),
          };
        },
        answered: (head, body) => fail(statusError(head, body)),
        failed: (error) => fail(error),
      }).start();
    });
    return abort.during(opening, (reason) => {
      exchange?.cancel();
      fail(reason);
    });
  }

  close(): void {
    for (const client of this.clients.values()) client.close();
  }

  private requestFor(target: string, options: HttpOptions, accept: string): HttpRequest {
    const { method = 'GET', headers = {}, json, isCommand = method !== 'GET' } = options;
    if (this.network.permits && (isCommand || method !== 'GET')) {
      throw new WotError('unsupported', 'an announcement is followed only by reading', { unsent: true });
    }
    const body = json === undefined ? undefined : Buffer.from(JSON.stringify(json));
    const all: Record<string, string> = { accept, ...(body && { 'content-type': 'application/json' }) };
    for (const [name, text] of Object.entries(headers)) {
      const value = toFieldValue(text);
      if (value === undefined) {
        throw new WotError('invalid-input', `the header ${name} holds a control character`, { unsent: true });
      }
      all[name] = value;
    }
    return { method, url: this.origin + target.replace(/^\/?/, '/'), headers: all, body, repeatable: !isCommand };
  }

  private clientFor({ login, certificate }: HttpOptions): HttpClient {
    const key = JSON.stringify([login, certificate?.key]);
    let client = this.clients.get(key);
    if (client) return client;
    const network = { ...this.network, certificate };
    const form = plainForm(this.origin, 'readproperty');
    const security = login ? new Keyring({ credentials: login, network }).securityFor(form) : { identity: '' };
    const settings = { form, security, network, lenient: this.isBrief, ignoresRedirects: true };
    client = new HttpClient({ ...settings, sizeLimit: 'listingSize' });
    this.clients.set(key, client);
    return client;
  }
}
