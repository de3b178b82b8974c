import { toWotError, type WotError } from '../errors';
import { Backoff } from '../net/backoff';
import { intervals } from './intervals';

/**
 * Runs a task again and again, one run at a time. The task resolves with the ms until its next run; after a failure
 * the pause is a back-off.
 */
export class Repeater {
  private readonly backoff = new Backoff();
  private timer: NodeJS.Timeout | undefined;
  private due = Infinity;
  private running = false;
  private stopped = false;

  constructor(
    private readonly task: () => Promise<number>,
    private readonly failed: (error: WotError) => void,
  ) {}

  /** Brings the next run forward, or starts the first. During a run, another one follows it. */
  runWithin(delay = 0): void {
    const due = performance.now() + delay;
    if (this.stopped || due >= this.due) return;
    this.due = due;
    if (!this.running) this.schedule();
  }

  /** A run under way is the owner's to abort; its failure is not reported. */
  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private schedule(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.run(), Math.max(this.due - performance.now(), 0)).unref();
  }

  private async run(): Promise<void> {
    this.running = true;
    this.due = Infinity;
    let pause: number;
    try {
      pause = await this.task();
      this.backoff.reset();
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-td');
      pause = error.code === 'unauthorized' ? intervals.locked : this.backoff.next();
      if (!this.stopped) this.failed(error);
    }
    this.runWithin(pause);
    this.running = false;
    if (!this.stopped) this.schedule();
  }
}
