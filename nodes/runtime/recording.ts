// `keep: N` on a subscribe or observe node.
import { isDeepStrictEqual } from 'node:util';
import type { Node } from 'node-red';
import type { ConsumedThing } from '../../src/consumer/consumed-thing';
import type { Output, Selector } from '../../src/consumer/interaction';
import { messageOf } from '../../src/errors';
import { limits } from '../../src/limits';
import { copyOf } from '../../src/support/copy';
import type { AffordanceKind } from '../../src/td/thing';
import { keyOf, loadEntries, saveEntries, type StoredRecord, type Subject } from './record-store';

const recordings = new Set<Recording>();
const logs = new Map<string, Log>();

/** The record of one affordance in one store. Several nodes may keep it: the first writes, and the largest `keep` holds. */
class Log {
  readonly keepers = new Set<Recording>();
  /** Settles when all that was added is in the store. */
  saved: Promise<void> = Promise.resolve();
  private entries: StoredRecord['entries'] | undefined;
  private pending: StoredRecord['entries'] = [];
  private failing = false;

  constructor(
    private readonly subject: Subject,
    private readonly store: string | undefined,
  ) {}

  add(keeper: Recording, { value, info }: Output): void {
    const [writer] = this.keepers.add(keeper);
    if (writer !== keeper) return;
    const keep = Math.min(Math.max(...[...this.keepers].map((each) => each.keep)), limits.historyEntries);
    const count = this.pending.push({ data: copyOf(value), timestamp: info.timestamp });
    // One write takes all that came while the one before was under way.
    if (count === 1) this.saved = this.saved.then(() => this.save(keeper.node, keep));
    if (count > keep) this.pending.shift();
  }

  private async save(node: Node, keep: number): Promise<void> {
    try {
      const isFirst = !this.entries;
      const before = this.entries ?? (await loadEntries(node, this.subject, this.store));
      const added = this.pending.splice(0);
      // Each start gives a property's current value again.
      if (
        isFirst &&
        this.subject.kind === 'property' &&
        before.length > 0 &&
        isDeepStrictEqual(before.at(-1)?.data, added[0]?.data)
      )
        added.shift();
      this.entries = [...before, ...added].slice(-keep);
      await saveEntries(node, this.subject, this.entries, this.store);
      this.failing = false;
    } catch (error) {
      this.pending = [];
      if (!this.failing) node.warn(`The history could not be stored: ${messageOf(error)}`);
      this.failing = true;
    }
  }
}

export class Recording {
  private readonly keys = new Map<string, string>();

  constructor(
    readonly node: Node,
    private readonly consumed: ConsumedThing,
    private readonly kind: AffordanceKind,
    private readonly select: Selector,
    readonly keep: number,
    private readonly store: string | undefined,
  ) {
    recordings.add(this);
  }

  /** Whether a deployed node records this affordance, although nothing may have happened yet. */
  static covers({ thing, kind, name }: Subject): boolean {
    return [...recordings].some(({ consumed, kind: recorded, select }) => {
      try {
        return recorded === kind && consumed.thing?.id === thing && (select(consumed.thing)?.includes(name) ?? true);
      } catch {
        return false;
      }
    });
  }

  add(output: Output): void {
    const subject = { thing: output.info.thing, kind: this.kind, name: output.info.affordance as string };
    const label = `${subject.thing}\n${subject.name}`;
    if (!this.keys.has(label)) this.keys.set(label, `${keyOf(subject)} ${this.store ?? ''}`);
    const key = this.keys.get(label)!;
    if (!logs.has(key)) logs.set(key, new Log(subject, this.store));
    logs.get(key)!.add(this, output);
  }

  async close(): Promise<void> {
    recordings.delete(this);
    for (const key of this.keys.values()) logs.get(key)?.keepers.delete(this);
    for (const key of this.keys.values()) {
      await logs.get(key)?.saved;
      if (logs.get(key)?.keepers.size === 0) logs.delete(key);
    }
  }
}
