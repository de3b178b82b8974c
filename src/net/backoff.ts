export interface BackoffPolicy {
  /** The ms before the first retry. */
  readonly first: number;
  /** The factor by which each delay exceeds the last. */
  readonly growth: number;
  /** The longest delay, given the ms since the first failure. */
  longest(elapsed: number): number;
}

/** A device that restarts is back within a minute, and gets quick retries until then. */
export const RECONNECT: BackoffPolicy = {
  first: 250,
  growth: 2,
  longest: (elapsed) => (elapsed < 60_000 ? 2_500 : 15_000),
};

/** The delays between tries during one outage. Jitter of up to a half keeps many clients from returning in step. */
export class Backoff {
  private tries = 0;
  private since = 0;

  constructor(private readonly policy = RECONNECT) {}

  next(): number {
    const { policy } = this;
    if (this.tries === 0) this.since = performance.now();
    const longest = policy.longest(performance.now() - this.since);
    return Math.min(policy.first * policy.growth ** this.tries++, longest) * (0.5 + Math.random() / 2);
  }

  reset(): void {
    this.tries = 0;
  }
}
