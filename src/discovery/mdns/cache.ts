import { limits } from '../../limits';

/** A longer TTL would keep a Thing that lost power in the palette for hours. */
const LONGEST_TTL = 4_500;
/** After a goodbye, another responder has this long to say that the record still holds (RFC 6762, 10.1). */
const GRACE = 500;
/** The shares of its lifetime at which a record is asked for again (RFC 6762, 5.2). */
const REFRESH_POINTS = [0.8, 0.85, 0.9, 0.95];
/** Records that fall due this close together are handled in one sweep. */
const SWEEP_GRAIN = 100;

export interface Cached<T> {
  readonly value: T;
  readonly first: number;
  received: number;
  expires: number;
  /** How many of the refresh points have passed. */
  refreshes: number;
}

export interface CacheListener<T> {
  expired(name: string, value: T): void;
  stale(name: string, value: T): void;
}

/** Records by name, and within a name by what tells them apart, each for as long as its TTL says. */
export class RecordCache<T> {
  private readonly names = new Map<string, Map<string, Cached<T>>>();
  private size = 0;
  private timer: NodeJS.Timeout | undefined;
  private due = Infinity;

  constructor(private readonly listener: CacheListener<T>) {}

  get(name: string, key: string): Cached<T> | undefined {
    return this.names.get(name)?.get(key);
  }

  /** The most recently learned first. */
  all(name: string): Cached<T>[] {
    return [...(this.names.get(name)?.values() ?? [])].sort((a, b) => b.first - a.first);
  }

  /** False where the cache is full. What it holds is never pushed out, so a flood cannot displace real devices. */
  put(name: string, key: string, value: T, ttl: number, now: number): boolean {
    const earlier = this.get(name, key);
    if (!earlier && this.size >= limits.mdnsRecords) return false;
    if (!earlier) this.size++;
    const expires = now + Math.min(ttl, LONGEST_TTL) * 1000;
    const record = { value, first: earlier?.first ?? now, received: now, expires, refreshes: 0 };
    this.names.set(name, (this.names.get(name) ?? new Map<string, Cached<T>>()).set(key, record));
    this.wakeAt(nextMoment(record));
    return true;
  }

  /** For a goodbye, or a record that a newer one flushes. */
  retire(record: Cached<T> | undefined): void {
    if (!record) return;
    record.expires = Math.min(record.expires, performance.now() + GRACE);
    record.refreshes = REFRESH_POINTS.length;
    this.wakeAt(record.expires);
  }

  delete(name: string, key: string): void {
    const records = this.names.get(name);
    if (records?.delete(key)) this.size--;
    if (records?.size === 0) this.names.delete(name);
  }

  clear(): void {
    clearTimeout(this.timer);
    this.due = Infinity;
    this.names.clear();
    this.size = 0;
  }

  private wakeAt(moment: number): void {
    if (moment >= this.due) return;
    this.due = moment;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.sweep(), Math.max(moment - performance.now(), SWEEP_GRAIN)).unref();
  }

  private sweep(): void {
    const now = performance.now();
    let next = (this.due = Infinity);
    for (const [name, records] of this.names) {
      for (const [key, record] of records) {
        if (now >= record.expires) {
          this.delete(name, key);
          this.listener.expired(name, record.value);
          continue;
        }
        if (now >= nextMoment(record)) this.listener.stale(name, record.value);
        while (now >= nextMoment(record)) record.refreshes++;
        next = Math.min(next, nextMoment(record));
      }
    }
    this.wakeAt(next);
  }
}

function nextMoment({ received, expires, refreshes }: Cached<unknown>): number {
  const share = REFRESH_POINTS[refreshes];
  return share === undefined ? expires : received + (expires - received) * share;
}
