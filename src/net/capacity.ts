import type { Abort } from './abort';

/** The ms in which nothing is sent after a refusal, which bounds the rate of refused requests. */
const PAUSE = 50;
/** For each such ms without a refusal, one more request may be in flight. */
const GROWTH_INTERVAL = 1_000;
/** After so many ms without a refusal there is no limit. */
const FORGOTTEN_AFTER = 60_000;

/** How many requests one address takes at once: any number, until it refuses one as too many. */
export class Capacity {
  private inFlight = 0;
  /** Counts the requests, to tell whether one was alone. */
  private started = 0;
  /** As at `refusedAt`. */
  private limit = Infinity;
  private refusedAt: number | undefined;
  private readonly waiting = new Set<() => void>();
  private timer: NodeJS.Timeout | undefined;

  /** Takes a place if one is free. Each place is given back by `release`. */
  tryAcquire(): boolean {
    if (this.refusedAt !== undefined && (this.waiting.size > 0 || !this.hasRoom())) return false;
    this.take();
    return true;
  }

  /** Waits for a place, in the order of the calls. Resolves to false, with none taken, if it is aborted first. */
  acquire(abort: Abort): Promise<boolean> {
    return new Promise((resolve) => {
      if (abort.reason) return resolve(false);
      const admit = (): void => resolve(true);
      this.waiting.add(admit);
      abort.onAbort = () => {
        this.waiting.delete(admit);
        resolve(false);
        // Others may be aborted in this same step, and must not be admitted first.
        queueMicrotask(this.admitWaiting);
      };
      this.admitWaiting();
    });
  }

  /** What `refuse` needs to know of the request that has just taken its place. */
  get ticket(): number {
    return this.inFlight > 1 ? -1 : this.started;
  }

  release(): void {
    this.inFlight--;
    if (this.waiting.size > 0) this.admitWaiting();
  }

  /** Call before `release`. A request that was alone all along was not refused for the number of others. */
  refuse(ticket: number): void {
    const now = performance.now();
    const others = ticket === this.started ? Infinity : Math.max(this.inFlight - 1, 1);
    this.limit = Math.min(this.limitAt(now), others);
    this.refusedAt = now;
  }

  private take(): void {
    this.inFlight++;
    this.started++;
  }

  private limitAt(now: number): number {
    const calm = now - (this.refusedAt ?? -Infinity);
    return calm > FORGOTTEN_AFTER ? Infinity : this.limit + Math.floor(calm / GROWTH_INTERVAL);
  }

  private hasRoom(): boolean {
    const now = performance.now();
    const calm = now - (this.refusedAt ?? -Infinity);
    if (calm > FORGOTTEN_AFTER && this.waiting.size === 0) this.refusedAt = undefined;
    return calm >= PAUSE && this.inFlight < this.limitAt(now);
  }

  private readonly admitWaiting = (): void => {
    for (const admit of this.waiting) {
      if (!this.hasRoom()) break;
      this.waiting.delete(admit);
      this.take();
      admit();
    }
    clearTimeout(this.timer);
    this.timer = this.waiting.size > 0 ? setTimeout(this.admitWaiting, PAUSE) : undefined;
  };
}
