// One request and its reply on one connection. Redirects, challenges and limits are in exchange.ts.
import { WotError, withoutStack } from '../../errors';
import type { Abort } from '../abort';
import type { TcpConnection } from '../connection';
import type { OutgoingRequest } from '../network';
import type { ResponseHead } from './head';

/** The reason for aborting work whose result is no longer wanted. */
export const CANCELLED = withoutStack(
  new WotError('unreachable', 'the request was cancelled', { unsent: true, local: true }),
);

export interface HttpRequest {
  readonly method: string;
  readonly url: string;
  /** Lower-case names. Shared between requests, and so never changed. */
  readonly headers: Record<string, string>;
  readonly body: Buffer | undefined;
  /** It changes nothing, so it may be sent again if a reused connection turns out to be closed (RFC 9112, 9.3.1). */
  readonly repeatable: boolean;
  /** The caller traces the final reply. */
  readonly isTraced?: boolean;
}

/** Makes a connection. Rejects with an `unsent` WotError. */
export type Dial = (abort: Abort) => Promise<TcpConnection>;

/** Never called before `send` has returned, except for `onSend`, and never after `cancel`. */
export interface ResponseReceiver {
  /** The request cannot be sent again, so it must not use a connection that the server may have closed. */
  readonly isCommand: boolean;
  /** From now on the request may have arrived. `reused` says that the connection has carried another before. */
  onSend(connection: TcpConnection, reused: boolean): void;
  onHead(head: ResponseHead): void;
  onData(chunk: Buffer): void;
  onEnd(): void;
  /** A WotError if no connection could be made. */
  onError(error: unknown): void;
}

export interface HttpTransfer {
  /**
   * Drops the connection; not to be called after `onEnd` or `onError`. With `reset` it is reset, since the kernel
   * would otherwise deliver the request when a cut network returns.
   */
  cancel(reset?: boolean): void;
}

export interface HttpTransport {
  /** With `fresh`, idle connections are closed and a new one is made. */
  send(request: OutgoingRequest, receiver: ResponseReceiver, dial: Dial, fresh: boolean): HttpTransfer;
  /** Transfers that are under way may end first. */
  close(): void;
}
