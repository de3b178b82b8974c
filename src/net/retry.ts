import type { WotError } from '../errors';
import type { Listeners } from '../support/listeners';
import { Backoff, type BackoffPolicy } from './backoff';
import { LONGEST_DELAY } from './deadline';
import type { Trace } from './trace';

export interface RetryTiming {
  /** The ms that the failed try took, which count as waiting. */
  readonly spent?: number | undefined;
  /** The least ms to wait, as in `Retry-After`. */
  readonly atLeast?: number | undefined;
}

/** The retry loop. Its owner makes one try in `run`, and calls `schedule` when that fails and `reset` when it works. */
export class Retry {
  private readonly backoff: Backoff;
  private timer: NodeJS.Timeout | undefined;
  private stopListening: (() => void) | undefined;
  private stopped = false;
  private keepsAlive = true;

  constructor(
    private readonly run: () => void,
    policy?: BackoffPolicy,
  ) {
    this.backoff = new Backoff(policy);
  }

  get isPending(): boolean {
    return this.timer !== undefined;
  }

  /** Replaces a pending try, and returns the ms until the new one. */
  schedule({ spent = 0, atLeast = 0 }: RetryTiming = {}): number {
    const delay = Math.max(this.backoff.next() - spent, atLeast);
    this.runAfter(delay);
    return delay;
  }

  /** For a try whose time is not a matter of back-off, such as a renewal. It replaces a pending one. */
  runAfter(delay: number): void {
    this.cancel();
    if (this.stopped) return;
    this.timer = setTimeout(() => this.runNow(), Math.min(Math.max(delay, 0), LONGEST_DELAY));
    if (!this.keepsAlive) this.timer.unref();
  }

  /** Its timer will not keep the process alive. */
  unref(): this {
    this.keepsAlive = false;
    this.timer?.unref();
    return this;
  }

  /** Makes a pending try at once, as when the peer has announced itself. */
  runNow(): void {
    if (!this.isPending) return;
    this.cancel();
    this.run();
  }

  /** Makes the try that is pending now as soon as `event` occurs. */
  runNowAt(event: Listeners): void {
    this.stopListening?.();
    this.stopListening = this.isPending ? event.add(() => this.runNow()) : undefined;
  }

  /** The next failure starts again from the first delay. */
  reset(): void {
    this.backoff.reset();
  }

  cancel(): void {
    clearTimeout(this.timer);
    this.stopListening?.();
    this.timer = this.stopListening = undefined;
  }

  /** For good: later calls schedule nothing. */
  stop(): void {
    this.stopped = true;
    this.cancel();
  }
}

/** `subject` names what is tried again, such as "the subscription". */
export function traceRetry(trace: Trace | undefined, subject: string, delay: number, cause: WotError): void {
  if (trace?.enabled) trace.log('retry', `${subject} is tried again in ${Math.round(delay)} ms: ${cause.message}`);
}
