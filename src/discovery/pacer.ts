import { setImmediate as nextTurn } from 'node:timers/promises';

const LONGEST_STRETCH = 10;

/** Keeps long work from blocking the event loop: `if (pacer.due) await pacer.rest()` between its steps. */
export class Pacer {
  private since = performance.now();

  get due(): boolean {
    return performance.now() - this.since > LONGEST_STRETCH;
  }

  async rest(): Promise<void> {
    await nextTurn();
    this.since = performance.now();
  }
}
