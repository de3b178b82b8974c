import { toWotError, type WotError } from '../errors';
import { Retry } from '../net/retry';
import { pinChanges } from '../support/pin-changes';
import { intervals } from './intervals';

/** Resolves with the ms until the next run. */
type RepeatedTask = () => Promise<number>;

/** Runs a task again and again, one run at a time, with back-off after a failure. */
export class Repeater {
  private readonly retry = new Retry(() => void this.run()).unref();
  /** When the next run must start at the latest, by `performance.now`. */
  private due = Infinity;
  private running = false;
  private stopped = false;

  constructor(
    private readonly task: RepeatedTask,
    private readonly failed: (error: WotError) => void,
  ) {}

  /** Brings the next run forward, or starts the first. During a run, another one follows it. */
  runWithin(delay = 0): void {
    const due = performance.now() + delay;
    if (due >= this.due) return;
    this.due = due;
    if (!this.running) this.retry.runAfter(delay);
  }

  /** The owner aborts a run that is under way; its failure is not reported. */
  stop(): void {
    this.stopped = true;
    this.retry.stop();
  }

  private async run(): Promise<void> {
    this.running = true;
    this.due = Infinity;
    let pause: number;
    let waitsForTrust = false;
    try {
      pause = await this.task();
      this.retry.reset();
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-td');
      // A server that refuses our certificate has seen no password, so no account is locked out.
      const isLocked = error.code === 'unauthorized' && !error.details.untrustedClient;
      pause = isLocked ? intervals.locked : this.retry.schedule();
      waitsForTrust = error.details.untrustedServer !== undefined;
      if (!this.stopped) this.failed(error);
    }
    this.running = false;
    const now = performance.now();
    this.due = Math.min(this.due, now + pause);
    this.retry.runAfter(Math.max(this.due - now, 0));
    if (waitsForTrust) this.retry.runNowAt(pinChanges);
  }
}
