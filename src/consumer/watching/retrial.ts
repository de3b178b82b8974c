import type { Subscription } from '../../bindings/binding';
import { toWotError, type WotError } from '../../errors';
import type { BackoffPolicy } from '../../net/backoff';
import { Retry, traceRetry } from '../../net/retry';
import type { Trace } from '../../net/trace';
import type { Attempt, AttemptListener } from './feed';

const WHILE_ABSENT: BackoffPolicy = { first: 2_000, growth: 4, longest: () => 600_000, jitter: 0 };

/**
 * Asks again, at growing intervals, for a subscription that the Thing said it lacks. A device that is starting up says
 * so of everything, and would otherwise be polled until the next deploy.
 */
export class Retrial implements AttemptListener {
  private readonly retry = new Retry(() => this.try(), WHILE_ABSENT);
  private subscription: Subscription | undefined;

  constructor(
    private readonly attempt: Attempt,
    private readonly found: () => void,
    private readonly trace: Trace | undefined,
    cause: WotError,
  ) {
    this.ended(cause);
  }

  announced(): void {
    this.retry.reset();
    this.retry.runNow();
  }

  async close(): Promise<void> {
    const { subscription } = this;
    this.retry.stop();
    this.subscription = undefined;
    await subscription?.close();
  }

  opened(): void {
    this.found();
  }

  ended(error: WotError): void {
    this.subscription = undefined;
    traceRetry(this.trace, 'a fallback is in use, and the subscription', this.retry.schedule(), error);
  }

  // The fallback's feed does the delivering and reporting.
  next(): void {}
  dropped(): void {}
  interrupted(): void {}

  private try(): void {
    try {
      this.subscription = this.attempt(this);
    } catch (error) {
      this.ended(toWotError(error, 'unsupported'));
    }
  }
}
