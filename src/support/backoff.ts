const FIRST_DELAY = 250;
/** A device that restarts is back within this time, and deserves quick retries until then. */
const SHORT_OUTAGE = 60_000;
const SHORT_OUTAGE_CEILING = 2_500;
const LONG_OUTAGE_CEILING = 15_000;

/** The pauses between tries during one outage. Jitter keeps many clients from returning in step. */
export class Backoff {
  private tries = 0;
  private since = 0;

  next(): number {
    if (this.tries === 0) this.since = performance.now();
    const ceiling = performance.now() - this.since < SHORT_OUTAGE ? SHORT_OUTAGE_CEILING : LONG_OUTAGE_CEILING;
    const delay = Math.min(FIRST_DELAY * 2 ** this.tries++, ceiling);
    return delay * (0.5 + Math.random() / 2);
  }

  reset(): void {
    this.tries = 0;
  }
}
