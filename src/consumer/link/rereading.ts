import { toWotError, type WotError } from '../../errors';
import { Abort } from '../../net/abort';
import { abandoned } from '../../net/queue';
import { Retry, traceRetry } from '../../net/retry';
import type { Trace } from '../../net/trace';

/** However many messages fail, a Thing is not asked for its TD more often than this. */
const LEAST_INTERVAL = 1_000;

/** Reads a TD when asked, and again with back-off until that works. */
export class Rereading {
  private readonly retry = new Retry(() => void this.try());
  private abort: Abort | undefined;
  private triedAt = -Infinity;

  constructor(
    private readonly read: (abort: Abort) => Promise<void>,
    private readonly failed: (error: WotError) => void,
    private readonly trace: Trace | undefined,
  ) {}

  /** `urgent` is for a message that waits, and cuts the back-off short. */
  request(urgent = false): void {
    if (this.abort || (this.retry.isPending && !urgent)) return;
    this.retry.runAfter(this.triedAt + (urgent ? LEAST_INTERVAL / 4 : LEAST_INTERVAL) - performance.now());
  }

  stop(): void {
    this.retry.cancel();
    this.retry.reset();
    this.abort?.abort(abandoned(true));
    this.abort = undefined;
  }

  private async try(): Promise<void> {
    const abort = (this.abort = new Abort());
    this.triedAt = performance.now();
    const error = await this.read(abort).catch((thrown: unknown) => toWotError(thrown, 'invalid-td'));
    if (abort.reason) return;
    this.abort = undefined;
    if (!error) return this.retry.reset();
    // An address in a protocol that cannot be read from will never do better.
    if (error.code !== 'unsupported')
      traceRetry(this.trace, 'reading the TD', this.retry.schedule({ spent: performance.now() - this.triedAt }), error);
    this.failed(error);
  }
}
