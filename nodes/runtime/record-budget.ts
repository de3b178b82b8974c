// How much the records of one store hold, and which of them are cut when that is too much.
import { limits } from '../../src/limits';

/** A full store is cut to this share of its limit, so that the next entry does not fill it again. */
const AFTER_CUT = 0.9;

interface Usage {
  /** The id of the wot-thing. */
  readonly node: string;
  readonly size: number;
}

export class RecordBudget {
  private readonly records = new Map<string, Usage>();
  private total = 0;

  get isExceeded(): boolean {
    return this.total > limits.recordStoreSize;
  }

  note(key: string, node: string, size: number): void {
    this.total += size - (this.records.get(key)?.size ?? 0);
    if (size > 0) this.records.set(key, { node, size });
    else this.records.delete(key);
  }

  /** Forgets the records that were deleted. */
  keepOnly(keys: readonly string[]): void {
    const existing = new Set(keys);
    for (const key of this.records.keys()) if (!existing.has(key)) this.note(key, '', 0);
  }

  /**
   * The sizes to cut records down to, by key. Only the Thing that holds most is cut, so that one device cannot erase
   * the history of another: first the records that no node keeps any more, then up to half of its largest.
   */
  nextCuts(isKept: (key: string) => boolean): [key: string, size: number][] {
    const held = new Map<string, number>();
    for (const { node, size } of this.records.values()) held.set(node, (held.get(node) ?? 0) + size);
    const [largest] = [...held].reduce((most, each) => (each[1] > most[1] ? each : most));
    const candidates = [...this.records]
      .filter(([, { node }]) => node === largest)
      .map(([key, { size }]) => ({ key, size, kept: isKept(key) }))
      .sort((a, b) => Number(a.kept) - Number(b.kept) || b.size - a.size);
    const cuts: [string, number][] = [];
    let excess = this.total - limits.recordStoreSize * AFTER_CUT;
    for (const { key, size, kept } of candidates) {
      const cut = Math.min(excess, kept ? size / 2 : size);
      cuts.push([key, size - cut]);
      if ((excess -= cut) <= 0) break;
    }
    return cuts;
  }
}
