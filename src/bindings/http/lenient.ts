// For small devices: node:http forgives malformed replies, and keeps the capitals in the names of headers.
import { type ClientRequest, maxHeaderSize, request as httpRequest } from 'node:http';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import type { OutgoingRequest } from '../../security/security';
import { Abort } from '../../net/abort';
import {
  CANCELLED,
  type Dial,
  type HttpSocket,
  type ResponseReceiver,
  type HttpTransfer,
  type HttpTransport,
} from './transport';

function capitalised(name: string): string {
  return name.replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase());
}

function headersOf({ method, headers, body }: OutgoingRequest, host: string): Record<string, string> {
  const all: Record<string, string> = { host, ...headers, connection: 'close' };
  if (body?.length || /^(PUT|POST|PATCH)$/.test(method)) all['content-length'] = String(body?.length ?? 0);
  return Object.fromEntries(Object.entries(all).map(([name, value]) => [capitalised(name), value]));
}

/** Node's parser forgives a space before a colon, but not in the headers that frame the reply. */
function mending(socket: Socket): Duplex {
  let start: string | undefined = '';
  const mended = new Duplex({
    read: () => undefined,
    write: (chunk: Buffer, _encoding, done) => void socket.write(chunk, () => done()),
  });
  socket.on('data', (chunk: Buffer) => {
    if (start === undefined) return mended.push(chunk);
    start += chunk.toString('latin1');
    const end = start.search(/\n\r?\n/);
    if (end < 0 && start.length < maxHeaderSize && 'HTTP/'.startsWith(start.trimStart().slice(0, 5))) return;
    const head = start.slice(0, Math.max(end, 0));
    mended.push(head.replace(/^([\w-]+)[ \t]+:/gm, '$1:') + start.slice(head.length), 'latin1');
    start = undefined;
  });
  // A reset that follows a whole reply must not overtake it.
  socket.on('error', (error) => setImmediate(() => mended.destroy(error))).on('end', () => mended.push(null));
  return mended;
}

class LenientTransfer implements HttpTransfer {
  private readonly dialling = new Abort();
  private link: HttpSocket | undefined;
  private outgoing: ClientRequest | undefined;

  constructor(
    request: OutgoingRequest,
    host: string,
    private receiver: ResponseReceiver | undefined,
    dial: Dial,
  ) {
    dial(this.dialling)
      .then((link) => {
        this.link = link;
        if (this.receiver) this.send(request, host, link.stream);
        else link.stream.destroy();
      })
      .catch(this.fail);
  }

  cancel(withdraw = false): void {
    this.receiver = undefined;
    if (!this.link) this.dialling.abort(CANCELLED);
    else if (withdraw) this.link.reset();
    else this.link.stream.destroy();
    // Node keeps a request's parser, and all that it refers to, until the stream that it reads has closed.
    this.outgoing?.destroy();
  }

  private send(request: OutgoingRequest, host: string, socket: Socket): void {
    const { method, target: path, body } = request;
    const headers = headersOf(request, host);
    const outgoing = httpRequest({
      method,
      path,
      headers,
      insecureHTTPParser: true,
      createConnection: () => mending(socket),
    });
    this.outgoing = outgoing;
    outgoing.on('error', this.fail).on('upgrade', () => this.fail(new Error('it switched protocols')));
    outgoing.on('response', (response) => {
      response.on('error', this.fail).on('data', (chunk: Buffer) => this.receiver?.onData(chunk));
      response.on('end', () => this.finish()?.onEnd());
      // Bytes after a whole reply, such as a stray line end, are no reason to fail.
      outgoing.off('error', this.fail).on('error', (error) => response.complete || this.fail(error));
      const raw = response.rawHeaders.map((text) => Buffer.from(text.trim(), 'latin1'));
      this.receiver?.onHead(response.statusCode ?? 0, raw);
    });
    this.receiver?.onSend(false);
    outgoing.end(body);
  }

  private finish(): ResponseReceiver | undefined {
    const { receiver } = this;
    this.cancel();
    return receiver;
  }

  private readonly fail = (error: unknown): void => this.finish()?.onError(error);
}

/** One connection for each request, which is all that such firmware can be trusted with. */
export function lenientTransport(host: string): HttpTransport {
  return { send: (request, receiver, dial) => new LenientTransfer(request, host, receiver, dial), close() {} };
}
