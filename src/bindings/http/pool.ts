// Kept-alive connections to one origin. undici's own Pool cannot stop a connect, nor say whether a socket was reused.
import type { buildConnector, Client, Dispatcher } from 'undici';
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
import { Turn } from './turns';

// The package's index would load fetch, mocks and caches too, and replace the dispatcher of Node's own fetch.
const UndiciClient = require('undici/lib/dispatcher/client') as typeof Client;

const OPTIONS: Client.Options = {
  // A quiet stream is no fault, and requests have deadlines of their own.
  headersTimeout: 0,
  bodyTimeout: 0,
  keepAliveTimeoutThreshold: 1_000,
  keepAliveMaxTimeout: 30_000,
};

/** A request waits a turn of the event loop for an idle connection. More ms than this mean that the process stalled. */
const STALL = 250;
const STALE = Object.assign(new Error('the connection may have been closed unnoticed'), { code: 'UND_ERR_SOCKET' });

function ignore(): void {}

/**
 * A client never holds more than one request, and is destroyed with it, so undici has nothing to send late or again.
 * It is its own handler, in the form that passes headers unparsed.
 */
class PooledConnection implements Dispatcher.DispatchHandler, HttpTransfer {
  private readonly client: Client;
  private receiver: ResponseReceiver | undefined;
  private dial: Dial | undefined;
  private dialling: Abort | undefined;
  private link: HttpSocket | undefined;
  private used = false;
  /** Until the first reply. */
  private turn: Turn | undefined;
  private isInTheWay = false;
  /** Only of a command: anything else can be repeated. */
  private dispatchedAt: number | undefined;

  constructor(
    origin: string,
    private readonly release: (connection: PooledConnection) => void,
    private readonly dropIfIdle: (connection: PooledConnection) => void,
  ) {
    this.client = new UndiciClient(origin, { ...OPTIONS, connect: (_options, done) => this.connect(done) });
  }

  send({ method, target, headers, body }: OutgoingRequest, receiver: ResponseReceiver, dial: Dial): void {
    this.receiver = receiver;
    this.dial = dial;
    this.dispatchedAt = receiver.isCommand ? performance.now() : undefined;
    this.client.dispatch({ method, path: target, headers, body, blocking: false }, this);
  }

  cancel(withdraw = false): void {
    this.receiver = undefined;
    this.dialling?.abort(CANCELLED);
    if (withdraw) this.link?.reset();
    this.client.destroy(null, ignore);
  }

  onConnect(abort: (error: Error) => void): void {
    const reused = this.used;
    // The server may have hung up meanwhile, and a command can go by another connection only while it is unsent.
    if (reused && this.dispatchedAt && performance.now() - this.dispatchedAt > STALL) return abort(STALE);
    this.used = true;
    this.receiver?.onSend(reused);
  }

  onHeaders(status: number, headers: Buffer[]): boolean {
    this.turn?.served();
    this.turn = undefined;
    if (status >= 200) this.receiver?.onHead(status, headers);
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (chunk.length > 0) this.receiver?.onData(chunk);
    return true;
  }

  onComplete(): void {
    const { receiver } = this;
    if (!receiver) return;
    this.receiver = this.dial = undefined;
    if (this.isInTheWay) this.cancel();
    else this.release(this);
    receiver.onEnd();
  }

  onError(error: Error): void {
    // undici is in the midst of tidying its queue, or even of `dispatch`.
    queueMicrotask(() => {
      const { receiver } = this;
      this.cancel();
      receiver?.onError(error);
    });
  }

  private giveWay(): void {
    this.isInTheWay = true;
    this.dropIfIdle(this);
  }

  private connect(done: buildConnector.Callback): void {
    this.used = false;
    this.dial?.((this.dialling = new Abort())).then(
      (link) => {
        this.dialling = undefined;
        this.link = link;
        this.turn = new Turn(link.stream, () => this.giveWay());
        done(null, link.stream);
      },
      (error: Error) => done(error, null),
    );
  }
}

/** It opens a connection whenever none is idle, so streams never starve requests. The consumer bounds both. */
export class Pool implements HttpTransport {
  private readonly idle: PooledConnection[] = [];
  private closed = false;

  constructor(private readonly origin: string) {}

  send(request: OutgoingRequest, receiver: ResponseReceiver, dial: Dial, fresh: boolean): HttpTransfer {
    if (fresh) this.dropIdle();
    const connection = this.idle.pop() ?? new PooledConnection(this.origin, this.release, this.dropIfIdle);
    connection.send(request, receiver, dial);
    return connection;
  }

  close(): void {
    this.closed = true;
    this.dropIdle();
  }

  private dropIdle(): void {
    for (const connection of this.idle.splice(0)) connection.cancel();
  }

  private readonly dropIfIdle = (connection: PooledConnection): void => {
    const index = this.idle.indexOf(connection);
    if (index >= 0) this.idle.splice(index, 1)[0]?.cancel();
  };

  private readonly release = (connection: PooledConnection): void => {
    if (this.closed) connection.cancel();
    else this.idle.push(connection);
  };
}
