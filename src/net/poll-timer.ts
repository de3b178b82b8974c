// Polls that can share a request start at the same moment, so that the scheduler merges them into one.
import { LONGEST_DELAY } from './deadline';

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
  protected readonly pollers = new Set<Poller>();
  protected timer: NodeJS.Timeout | undefined;

  protected constructor(readonly key: string | undefined) {}

  /** Without a key, the timer is not shared. */
  static of(key: string | undefined): PollTimer {
    if (key === undefined) return new this(key);
    if (!timers.has(key)) timers.set(key, new this(key));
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

  protected get shortest(): number {
    let shortest = Infinity;
    for (const { interval } of this.pollers) shortest = Math.min(shortest, interval);
    return shortest;
  }

  protected arm(): void {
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

/** For the polls of one unit, which end at different times. Its rounds keep to fixed times, so a late poll moves no other. */
export class AlignedPollTimer extends PollTimer {
  private origin: number | undefined;
  /** The ms between rounds. */
  private period = Infinity;
  private armedFor = Infinity;

  override add(poller: Poller): void {
    const { interval, dueAt = 0 } = poller;
    this.origin ??= dueAt - interval;
    this.period = Math.min(this.period, interval);
    this.pollers.add(poller);
    this.armFor(this.roundNearest(dueAt));
  }

  /** After a poller has left, a round may be for nobody. */
  protected override arm(): void {
    if (this.pollers.size === 0) clearTimeout(this.timer);
  }

  private roundNearest(time: number): number {
    const { origin = 0, period } = this;
    return origin + Math.round((time - origin) / period) * period;
  }

  private armFor(time: number): void {
    if (time >= this.armedFor) return;
    this.armedFor = time;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.pollDue(), Math.min(Math.max(time - performance.now(), 0), LONGEST_DELAY));
  }

  private pollDue(): void {
    // A timer can fire up to 2 ms early.
    const now = performance.now() + 2;
    const period = (this.period = this.shortest);
    this.armedFor = Infinity;
    for (const poller of [...this.pollers]) {
      const { interval, dueAt } = poller;
      if (dueAt === undefined) continue;
      if (this.roundNearest(dueAt) > now) {
        this.armFor(this.roundNearest(dueAt));
        continue;
      }
      poller.dueAt = undefined;
      poller.poll(interval > period ? Math.max(dueAt, now - period / 2) : now);
    }
  }
}
