import { toWotError, WotError } from '../errors';
import { Abort } from './abort';
import { type Address, authorityOf } from '../support/address';
import { silenceOf } from './connection';
import { withDeadline } from './deadline';
import { pause } from './pause';

const HANDSHAKE_TIMEOUT = 10_000;
const PAUSE_AFTER_FAILURE = 500;

/** Makes one connection, which calls `lost` when it ends by itself. */
export type Connect<T> = (abort: Abort, lost: () => void) => Promise<T>;

/** A connection made on demand, by one attempt at a time however many are waiting. It never reconnects unasked. */
export class LazyConnection<T extends { close(): void }> {
  private readonly closing = new Abort();
  private current: Promise<T> | undefined;
  private paused: Promise<T> | undefined;
  private failedAt = -Infinity;

  constructor(
    private readonly address: Address,
    private readonly connect: Connect<T>,
  ) {}

  /** For a request, which must neither wait for the peer to return nor fail for an outage that is over. */
  now(): Promise<T> {
    if (this.closing.reason) return Promise.reject(this.closing.reason);
    return (this.current ??= this.attempt());
  }

  /** For subscriptions, of which thousands may retry: those that ask just after a failure share the next attempt. */
  soon(): Promise<T> {
    const delay = this.failedAt + PAUSE_AFTER_FAILURE - performance.now();
    if (this.current || delay <= 0 || this.closing.reason) return this.now();
    return (this.paused ??= pause(delay, this.closing).then(() => {
      this.paused = undefined;
      return this.now();
    }));
  }

  close(): void {
    const text = `the connection to ${authorityOf(this.address)} was closed`;
    this.closing.abort(new WotError('unreachable', text, { unsent: true }));
    this.current?.then(
      (connection) => connection.close(),
      () => undefined,
    );
  }

  private async attempt(): Promise<T> {
    const late = (): WotError => silenceOf(this.address, true);
    const connect = (abort: Abort): Promise<T> => this.connect(abort, () => this.forget());
    try {
      return await withDeadline(HANDSHAKE_TIMEOUT, late, connect, this.closing);
    } catch (error) {
      this.forget();
      throw toWotError(error, 'unreachable');
    }
  }

  private forget(): void {
    this.current = undefined;
    this.failedAt = performance.now();
  }
}
