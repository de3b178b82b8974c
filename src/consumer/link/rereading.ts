import { toWotError, type WotError } from '../../errors';
import { Abort } from '../../net/abort';
import { Backoff } from '../../net/backoff';
import { abandoned } from '../queue';

/** However many messages fail, a Thing is not asked for its TD more often than this. */
const LEAST_INTERVAL = 1_000;

/** Reads something when asked, and again with back-off until that works. */
export class Rereading {
  private readonly backoff = new Backoff();
  private timer: NodeJS.Timeout | undefined;
  private abort: Abort | undefined;
  private triedAt = -Infinity;

  constructor(
    private readonly read: (abort: Abort) => Promise<void>,
    private readonly failed: (error: WotError) => void,
  ) {}

  /** `urgent` is for a message that waits, and cuts the back-off short. */
  request(urgent = false): void {
    if (this.abort || (this.timer && !urgent)) return;
    this.schedule(this.triedAt + (urgent ? LEAST_INTERVAL / 4 : LEAST_INTERVAL) - performance.now());
  }

  stop(): void {
    clearTimeout(this.timer);
    this.abort?.abort(abandoned(true));
    this.timer = this.abort = undefined;
    this.backoff.reset();
  }

  private schedule(delay: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.try(), Math.max(delay, 0));
  }

  private async try(): Promise<void> {
    const abort = (this.abort = new Abort());
    this.timer = undefined;
    this.triedAt = performance.now();
    const error = await this.read(abort).catch((thrown: unknown) => toWotError(thrown, 'invalid-td'));
    if (abort.reason) return;
    this.abort = undefined;
    if (!error) return this.backoff.reset();
    // An address in a protocol that cannot be read from will never do better.
    if (error.code !== 'unsupported') this.schedule(this.triedAt + this.backoff.next() - performance.now());
    this.failed(error);
  }
}
