export interface BackoffPolicy {
  /** The ms before the first retry. */
  readonly first: number;
  /** The factor by which each delay exceeds the last. */
  readonly growth: number;
  /** The longest delay, given the ms since the first failure. */
  longest(elapsed: number): number;
  /** The share by which a delay may be shorter, so that many clients do not return in step. A half unless given. */
  readonly jitter?: number;
}

/** A device that restarts is back within a minute, and gets quick retries until then. */
export const RECONNECT: BackoffPolicy = {
  first: 250,
  growth: 2,
  longest: (elapsed) => (elapsed < 60_000 ? 2_500 : 15_000),
};

/** The delays between tries during one outage. */
export class Backoff {
  private delay = 0;
  private since = 0;

  constructor(private readonly policy = RECONNECT) {}

  next(): number {
    const { policy } = this;
    if (this.delay === 0) this.since = performance.now();
    this.delay = Math.min(this.delay * policy.growth || policy.first, policy.longest(performance.now() - this.since));
    return this.delay * (1 - Math.random() * (policy.jitter ?? 0.5));
  }

  reset(): void {
    this.delay = 0;
  }
}
