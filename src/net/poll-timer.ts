// Polls that make the same request start at the same moment, so that the scheduler merges them into one.

export interface Poller {
  readonly interval: number;
  /** By `performance.now()`. Undefined while its poll is in flight. */
  dueAt: number | undefined;
  /** `dueAt` is when the poll counts as made, for working out the next one. */
  poll(dueAt: number): void;
}

const timers = new Map<string, PollTimer>();

/** The shortest interval sets the pace. A slower poller takes the round that is nearest to its own time. */
export class PollTimer {
  private readonly pollers = new Set<Poller>();
  private timer: NodeJS.Timeout | undefined;

  private constructor(readonly key: string | undefined) {}

  /** Without a key, the timer is not shared. */
  static of(key: string | undefined): PollTimer {
    if (key === undefined) return new PollTimer(key);
    if (!timers.has(key)) timers.set(key, new PollTimer(key));
    return timers.get(key)!;
  }

  /** Call whenever the poller has a new `dueAt`. */
  add(poller: Poller): void {
    this.pollers.add(poller);
    this.arm();
  }

  remove(poller: Poller): void {
    this.pollers.delete(poller);
    if (this.pollers.size === 0 && this.key !== undefined) timers.delete(this.key);
    this.arm();
  }

  private get shortest(): number {
    let shortest = Infinity;
    for (const { interval } of this.pollers) shortest = Math.min(shortest, interval);
    return shortest;
  }

  private arm(): void {
    const { shortest } = this;
    let next = Infinity;
    for (const { interval, dueAt = Infinity } of this.pollers) if (interval === shortest) next = Math.min(next, dueAt);
    clearTimeout(this.timer);
    if (next < Infinity) this.timer = setTimeout(() => this.round(), Math.max(next - performance.now(), 0));
  }

  private round(): void {
    const { shortest } = this;
    const now = performance.now();
    for (const poller of [...this.pollers]) {
      const { interval, dueAt } = poller;
      if (dueAt === undefined || (interval > shortest && dueAt > now + shortest / 2)) continue;
      poller.dueAt = undefined;
      poller.poll(interval > shortest ? Math.max(dueAt, now - shortest / 2) : now);
    }
  }
}
