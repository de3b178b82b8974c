// Kept-alive connections to one origin. undici's own Pool cannot stop a connect, nor say whether a socket was reused.
import type { buildConnector, Client, Dispatcher } from 'undici';
import { Abort } from '../abort';
import type { TcpConnection } from '../connection';
import type { OutgoingRequest } from '../network';
import { Turn } from '../turns';
import { ResponseHead, type ResponseHeaders } from './head';
import { CANCELLED, type Dial, type HttpTransfer, type HttpTransport, type ResponseReceiver } from './transport';

// Loading undici sets the dispatcher of Node's own fetch, which other nodes use, unless that is set already. Reading
// `Headers` makes Node set it.
void globalThis.Headers;
const undici = require('undici') as typeof import('undici');

/** The ms that a connection is kept idle, so that a poll once a minute finds it open. */
const IDLE_TIMEOUT = 65_000;

const OPTIONS: Client.Options = {
  // A quiet stream is no fault, and requests have deadlines of their own.
  headersTimeout: 0,
  bodyTimeout: 0,
  keepAliveTimeout: IDLE_TIMEOUT,
  keepAliveMaxTimeout: IDLE_TIMEOUT,
  // A server that announces its idle timeout is left to close the connection. Node's announces 5 s, which is also the
  // default poll interval, and closes after 6 s.
  keepAliveTimeoutThreshold: -2_000,
};

/** A request waits a turn of the event loop for an idle connection. More ms than this mean that the process stalled. */
const STALL = 250;
const STALE = Object.assign(new Error('the connection may have been closed unnoticed'), { code: 'UND_ERR_SOCKET' });

function ignore(): void {}

/**
 * The ms that a connection may have been idle for a command, which fails if the server closes it just then or has
 * restarted. It is a second less than the server's timeout, for which Apache's and Node's 5 s are assumed.
 */
function idleLimitForCommands(head: ResponseHead): number {
  const seconds = Number(/timeout=(\d+)/.exec(head.first('keep-alive') ?? '')?.[1] ?? 5);
  return Math.min(seconds - 1, 30) * 1000;
}

/** A client never holds more than one request, and is destroyed with it, so undici has nothing to send late or again. */
class PooledConnection implements Dispatcher.DispatchHandler, HttpTransfer {
  private readonly client: Client;
  private receiver: ResponseReceiver | undefined;
  private dial: Dial | undefined;
  private dialling: Abort | undefined;
  /** Set before undici starts a request. */
  private connection!: TcpConnection;
  private used = false;
  /** Until the first reply. */
  private turn: Turn | undefined;
  private blocksOthers = false;
  private idleLimit = 0;
  /** These two are by `performance.now()`. The second is set for a command only. */
  private idleSince = 0;
  private dispatchedAt: number | undefined;

  constructor(
    origin: string,
    private readonly release: (connection: PooledConnection) => void,
    private readonly dropIfIdle: (connection: PooledConnection) => void,
  ) {
    this.client = new undici.Client(origin, { ...OPTIONS, connect: (_options, done) => this.connect(done) });
  }

  get isFitForCommand(): boolean {
    return performance.now() - this.idleSince < this.idleLimit;
  }

  send({ method, target, headers, body }: OutgoingRequest, receiver: ResponseReceiver, dial: Dial): void {
    this.receiver = receiver;
    this.dial = dial;
    this.dispatchedAt = receiver.isCommand ? performance.now() : undefined;
    this.client.dispatch({ method, path: target, headers, body, blocking: false }, this);
  }

  cancel(reset = false): void {
    this.receiver = undefined;
    this.dialling?.abort(CANCELLED);
    if (reset && this.used) this.connection.reset();
    this.client.destroy(null, ignore);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    const reused = this.used;
    // The server may have closed the connection meanwhile, and a command can take another only while it is unsent.
    if (reused && this.dispatchedAt && performance.now() - this.dispatchedAt > STALL) return controller.abort(STALE);
    this.used = true;
    this.receiver?.onSend(this.connection, reused);
  }

  onResponseStart(_controller: unknown, status: number, headers: ResponseHeaders): void {
    if (status < 200) return;
    const head = new ResponseHead(status, headers);
    if (this.turn) {
      this.turn.served();
      this.turn = undefined;
      this.idleLimit = idleLimitForCommands(head);
    }
    this.receiver?.onHead(head);
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    if (chunk.length > 0) this.receiver?.onData(chunk);
  }

  onResponseEnd(): void {
    const { receiver } = this;
    if (!receiver) return;
    this.receiver = this.dial = undefined;
    this.idleSince = performance.now();
    if (this.blocksOthers) this.cancel();
    else this.release(this);
    receiver.onEnd();
  }

  onResponseError(_controller: unknown, error: Error): void {
    // undici calls this while it changes its queue, or from within `dispatch`.
    queueMicrotask(() => {
      const { receiver } = this;
      this.cancel();
      receiver?.onError(error);
    });
  }

  private closeWhenIdle(): void {
    this.blocksOthers = true;
    this.dropIfIdle(this);
  }

  private connect(done: buildConnector.Callback): void {
    this.used = false;
    this.dial?.((this.dialling = new Abort())).then(
      (connection) => {
        this.dialling = undefined;
        this.connection = connection;
        this.turn = new Turn(connection.stream, () => this.closeWhenIdle());
        done(null, connection.stream);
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
    if (fresh || (receiver.isCommand && this.idle.at(-1)?.isFitForCommand === false)) this.dropIdle();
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
