// For small devices: node:http accepts malformed replies, and keeps the capitals in the names of headers.
import { type ClientRequest, maxHeaderSize, request as httpRequest } from 'node:http';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { Abort } from '../abort';
import type { TcpConnection } from '../connection';
import type { OutgoingRequest } from '../network';
import { ResponseHead } from './head';
import { CANCELLED, type Dial, type ResponseReceiver, type HttpTransfer, type HttpTransport } from './transport';

function capitalised(name: string): string {
  return name.replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase());
}

function headersOf({ method, headers, body }: OutgoingRequest, host: string): Record<string, string> {
  const all: Record<string, string> = { host, ...headers, connection: 'close' };
  if (body?.length || /^(PUT|POST|PATCH)$/.test(method)) all['content-length'] = String(body?.length ?? 0);
  return Object.fromEntries(Object.entries(all).map(([name, value]) => [capitalised(name), value]));
}

/** Node's parser accepts a space before a colon, but not in the headers that frame the reply. */
function withoutSpaceBeforeColon(socket: Socket): Duplex {
  let start: string | undefined = '';
  const repaired = new Duplex({
    read: () => undefined,
    write: (chunk: Buffer, _encoding, done) => void socket.write(chunk, () => done()),
  });
  socket.on('data', (chunk: Buffer) => {
    if (start === undefined) return repaired.push(chunk);
    start += chunk.toString('latin1');
    const end = start.search(/\n\r?\n/);
    if (end < 0 && start.length < maxHeaderSize && 'HTTP/'.startsWith(start.trimStart().slice(0, 5))) return;
    const head = start.slice(0, Math.max(end, 0));
    repaired.push(head.replace(/^([\w-]+)[ \t]+:/gm, '$1:') + start.slice(head.length), 'latin1');
    start = undefined;
  });
  // The parser must read a complete reply before it learns of a reset that followed.
  socket.on('error', (error) => setImmediate(() => repaired.destroy(error))).on('end', () => repaired.push(null));
  return repaired;
}

class LenientTransfer implements HttpTransfer {
  private readonly dialling = new Abort();
  private connection: TcpConnection | undefined;
  private outgoing: ClientRequest | undefined;

  constructor(
    request: OutgoingRequest,
    host: string,
    private receiver: ResponseReceiver | undefined,
    dial: Dial,
  ) {
    dial(this.dialling)
      .then((connection) => {
        this.connection = connection;
        if (this.receiver) this.send(request, host, connection);
        else connection.stream.destroy();
      })
      .catch(this.fail);
  }

  cancel(reset = false): void {
    this.receiver = undefined;
    if (!this.connection) this.dialling.abort(CANCELLED);
    else if (reset) this.connection.reset();
    else this.connection.stream.destroy();
    // Node keeps a request's parser, and all that it refers to, until the stream that it reads has closed.
    this.outgoing?.destroy();
  }

  private send(request: OutgoingRequest, host: string, connection: TcpConnection): void {
    const { method, target: path, body } = request;
    const headers = headersOf(request, host);
    const outgoing = httpRequest({
      method,
      path,
      headers,
      insecureHTTPParser: true,
      createConnection: () => withoutSpaceBeforeColon(connection.stream),
    });
    this.outgoing = outgoing;
    outgoing.on('error', this.fail).on('upgrade', () => this.fail(new Error('it switched protocols')));
    outgoing.on('response', (response) => {
      response.on('error', this.fail).on('data', (chunk: Buffer) => this.receiver?.onData(chunk));
      response.on('end', () => this.finish()?.onEnd());
      // Bytes after a whole reply, such as a stray line end, are no reason to fail.
      outgoing.off('error', this.fail).on('error', (error) => response.complete || this.fail(error));
      this.receiver?.onHead(new ResponseHead(response.statusCode ?? 0, response.headers));
    });
    this.receiver?.onSend(connection, false);
    outgoing.end(body);
  }

  private finish(): ResponseReceiver | undefined {
    const { receiver } = this;
    this.cancel();
    return receiver;
  }

  private readonly fail = (error: unknown): void => this.finish()?.onError(error);
}

/** One connection for each request, since such firmware often gets keep-alive wrong too. */
export function lenientTransport(host: string): HttpTransport {
  return { send: (request, receiver, dial) => new LenientTransfer(request, host, receiver, dial), close() {} };
}
