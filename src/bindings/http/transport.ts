// One request and its reply on one connection. Redirects, challenges and limits lie above, in exchange.ts.
import { WotError } from '../../errors';
import type { OutgoingRequest } from '../../security/security';
import type { Abort } from '../../net/abort';
import type { TcpConnection } from '../../net/connection';

/** Why a connect is given up. Nobody is listening by then. */
export const CANCELLED = new WotError('unreachable', 'the request was cancelled', { unsent: true, local: true });

export type HttpSocket = Pick<TcpConnection, 'stream' | 'reset'>;

/** Makes a connection. Rejects with an `unsent` WotError. */
export type Dial = (abort: Abort) => Promise<HttpSocket>;

/** Never called before `send` has returned, but for `onSend`, and never after `cancel`. */
export interface ResponseReceiver {
  /** The request cannot be sent again, so it must not leave by a doubtful connection. */
  readonly isCommand?: boolean;
  /** From now on the request may have arrived. `reused` says that the connection has carried another before. */
  onSend(reused: boolean): void;
  /** Names and values in turn. */
  onHead(status: number, headers: readonly Buffer[]): void;
  onData(chunk: Buffer): void;
  onEnd(): void;
  /** A WotError if no connection could be made. */
  onError(error: unknown): void;
}

export interface HttpTransfer {
  /**
   * Drops the connection; not to be called after `onEnd` or `onError`. With `withdraw` it is reset, since the kernel
   * would otherwise deliver the request when a cut network returns.
   */
  cancel(withdraw?: boolean): void;
}

export interface HttpTransport {
  /** With `fresh`, connections that have been lying idle are not trusted. */
  send(request: OutgoingRequest, receiver: ResponseReceiver, dial: Dial, fresh: boolean): HttpTransfer;
  /** Transfers that are under way may end first. */
  close(): void;
}
