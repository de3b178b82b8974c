/** The ms in which nothing is sent after a refusal, which bounds the rate of refused requests. */
const AFTER_REFUSAL = 50;
/** For each such ms without a refusal, one more request may be in flight. */
const GROWTH_INTERVAL = 1_000;
/** After so many ms without a refusal there is no limit. */
const FORGOTTEN_AFTER = 60_000;

/** How many requests one address takes at once: any number, until it refuses one as too many. */
export class Capacity {
  /** As at `refusedAt`. */
  private limit = Infinity;
  private refusedAt: number | undefined;

  get isLimited(): boolean {
    return this.refusedAt !== undefined;
  }

  /** `served` is how many requests the address took while it refused this one. */
  refuse(served: number): void {
    const now = performance.now();
    this.limit = Math.min(this.limitAt(now), served);
    this.refusedAt = now;
  }

  /** The ms after which one more request may fit, or 0 if it does now. */
  delay(inFlight: number, now: number): number {
    const elapsed = now - (this.refusedAt ?? -Infinity);
    if (elapsed > FORGOTTEN_AFTER) this.refusedAt = undefined;
    if (elapsed < AFTER_REFUSAL) return AFTER_REFUSAL - elapsed;
    return inFlight < this.limitAt(now) ? 0 : GROWTH_INTERVAL - (elapsed % GROWTH_INTERVAL);
  }

  private limitAt(now: number): number {
    const elapsed = now - (this.refusedAt ?? -Infinity);
    return elapsed > FORGOTTEN_AFTER ? Infinity : this.limit + Math.floor(elapsed / GROWTH_INTERVAL);
  }
}
