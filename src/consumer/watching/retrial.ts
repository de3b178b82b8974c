import type { Subscription } from '../../bindings/binding';
import type { Attempt, AttemptListener } from './feed';

const FIRST_DELAY = 2_000;
const GROWTH = 4;
const LONGEST_DELAY = 600_000;

/**
 * Asks again, ever more seldom, for a subscription that the Thing said it lacks. A device that is starting up says so
 * of everything, and would otherwise be polled until the next deploy.
 */
export class Retrial implements AttemptListener {
  private delay = FIRST_DELAY;
  private timer: NodeJS.Timeout | undefined;
  private subscription: Subscription | undefined;

  constructor(
    private readonly attempt: Attempt,
    private readonly found: () => void,
  ) {
    this.ended();
  }

  async close(): Promise<void> {
    const { subscription } = this;
    clearTimeout(this.timer);
    this.subscription = undefined;
    await subscription?.close();
  }

  opened(): void {
    this.found();
  }

  ended(): void {
    this.subscription = undefined;
    this.timer = setTimeout(() => this.try(), this.delay);
    this.delay = Math.min(this.delay * GROWTH, LONGEST_DELAY);
  }

  // The feed that stands in for it does the delivering and reporting.
  next(): void {}
  dropped(): void {}
  interrupted(): void {}

  private try(): void {
    try {
      this.subscription = this.attempt(this);
    } catch {
      this.ended();
    }
  }
}
