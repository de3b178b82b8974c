/** How long a message may be repeated or a transfer continued: EXCHANGE_LIFETIME of RFC 7252. */
const LIFETIME = 247_000;

/** Remembers the latest entries for a while. It needs no timer, since old ones go when it is used. */
export class RecentMap<T> {
  private readonly entries = new Map<string, { value: T; until: number }>();

  constructor(private readonly capacity: number) {}

  get(key: string): T | undefined {
    const now = performance.now();
    for (const [oldKey, { until }] of this.entries) {
      if (until > now) break;
      this.entries.delete(oldKey);
    }
    return this.entries.get(key)?.value;
  }

  set(key: string, value: T): void {
    this.entries.delete(key);
    this.entries.set(key, { value, until: performance.now() + LIFETIME });
    if (this.entries.size > this.capacity) this.entries.delete(this.entries.keys().next().value as string);
  }

  delete(key: string): void {
    this.entries.delete(key);
  }
}
