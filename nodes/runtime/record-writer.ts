// Adds entries to the records of one store. Each write starts from what the store holds, so a deleted record stays so.
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../src/errors';
import { limits, overLimit } from '../../src/limits';
import { asText, getMember, isObject } from '../../src/support/json';
import { noteInherited } from './instances';
import { RecordBudget } from './record-budget';
import { decode, type RecordEntry, entriesOf, sizeOf, VERSION } from './record-format';
import { batchesOf, keyOf, type RecordStore, type RecordSubject } from './record-store';

/** What a file store writes for a record, beside its names and entries. */
const RECORD_BYTES = 320;

export interface RecordUser {
  readonly keep: number;
  warn(text: string): void;
}

/** Entries, oldest first, and the sum of their sizes. */
class Entries {
  constructor(
    public list: RecordEntry[] = [],
    public size = list.reduce((sum, entry) => sum + sizeOf(entry), 0),
  ) {}

  /** Drops the oldest until both bounds hold. */
  trim(count: number, size: number): void {
    let dropped = 0;
    while (dropped < this.list.length && (this.list.length - dropped > count || this.size > size))
      this.size -= sizeOf(this.list[dropped++]!);
    this.list.splice(0, dropped);
  }
}

/** A record that nodes keep. Several may: the first writes, and the largest `keep` holds. */
export class Log {
  readonly keepers = new Set<RecordUser>();
  readonly header: object;
  /** The bytes that its entries may take. */
  readonly room: number;
  keep = 0;
  waiting = new Entries();
  isNew = true;
  hasRefused = false;

  constructor(
    readonly key: string,
    readonly subject: RecordSubject,
  ) {
    const { instance, kind, name } = subject;
    this.header = { version: VERSION, thing: instance.thing, node: instance.node, kind, name };
    this.room = Math.min(limits.recordSize, limits.recordStoreSize) - headerSizeOf(this.header);
  }
}

function headerSizeOf(record: unknown): number {
  const names = ['thing', 'node', 'name'].map((member) => getMember(record, member));
  return RECORD_BYTES + Buffer.byteLength(JSON.stringify(names));
}

/** The sizes of the lists that were saved. A store with a cache gives the same list back, which spares measuring it. */
const measured = new WeakMap<object, { count: number; size: number }>();

function entriesIn(record: unknown): Entries {
  const stored = getMember(record, 'entries');
  const known = Array.isArray(stored) && measured.get(stored);
  if (known && known.count === stored.length) return new Entries([...(stored as RecordEntry[])], known.size);
  return new Entries(entriesOf(record));
}

export class RecordWriter {
  private readonly logs = new Map<string, Log>();
  /** Settles when all that was added is in the store. */
  saved: Promise<void> = Promise.resolve();
  private readonly budget = new RecordBudget();
  /** By key, as `logs` is. */
  private readonly due = new Map<string, Log>();
  private waitingSize = 0;
  private readonly troubles = new Set<'failing' | 'slow' | 'full'>();

  /** `lastSeq` gives the highest `seq` in any store, from which those of new entries count on. */
  constructor(
    private readonly store: RecordStore,
    private readonly lastSeq: () => Promise<number>,
  ) {}

  /** Learns what earlier runs left in the store, and gives its highest `seq`. */
  async survey(): Promise<number> {
    let last = 0;
    for (const keys of batchesOf(await this.store.keys())) {
      for (const [index, record] of (await this.store.load(keys)).entries()) {
        if (getMember(record, 'version') !== VERSION) continue;
        const entries = entriesIn(record);
        this.note(keys[index]!, record, entries);
        last = Math.max(last, Number(entries.list.at(-1)?.seq) || 0);
      }
    }
    return last;
  }

  join(subject: RecordSubject, keeper: RecordUser): Log {
    const key = keyOf(subject);
    // A record that no node keeps any more may still have entries waiting.
    const log = this.logs.get(key) ?? this.due.get(key) ?? new Log(key, subject);
    log.keepers.add(keeper);
    this.logs.set(key, log);
    return log;
  }

  leave(log: Log, keeper: RecordUser): void {
    log.keepers.delete(keeper);
    if (log.keepers.size === 0) this.logs.delete(log.key);
  }

  add(log: Log, entry: RecordEntry, keeper: RecordUser): void {
    const size = sizeOf(entry);
    if (size > log.room) {
      const name = JSON.stringify(log.subject.name.slice(0, 100));
      const limit = overLimit(limits.recordSize <= limits.recordStoreSize ? 'recordSize' : 'recordStoreSize');
      if (!log.hasRefused) keeper.warn(`A value of ${name} is not recorded: its ${size} bytes put the record ${limit}`);
      log.hasRefused = true;
      return;
    }
    const { waiting } = log;
    const others = this.waitingSize - waiting.size;
    log.keep = Math.min(Math.max(...Array.from(log.keepers, ({ keep }) => keep)), limits.historyEntries);
    waiting.list.push(entry);
    waiting.size += size;
    waiting.trim(log.keep, log.room);
    if (others + waiting.size > limits.recordStoreSize) {
      waiting.trim(log.keep, limits.recordStoreSize - others);
      this.report('slow', keeper, `History is lost: what waits for the store is ${overLimit('recordStoreSize')}`);
    }
    this.waitingSize = others + waiting.size;
    if (waiting.list.length === 0) return;
    // One write takes all that came while the one before was under way.
    if (this.due.size === 0) this.saved = this.saved.then(() => this.write(keeper));
    this.due.set(log.key, log);
  }

  private async write(keeper: RecordUser): Promise<void> {
    const lastSeq = await this.lastSeq();
    const batches = batchesOf([...this.due.values()]);
    this.due.clear();
    for (const logs of batches) {
      try {
        await this.append(logs, lastSeq);
        if (this.budget.isExceeded) await this.makeRoom(keeper);
        this.troubles.delete('failing');
      } catch (error) {
        for (const log of logs) if (!this.due.has(log.key)) this.takeWaiting(log, undefined);
        this.report('failing', keeper, `The history could not be stored: ${messageOf(error)}`);
      }
    }
  }

  private async append(logs: Log[], lastSeq: number): Promise<void> {
    const keys = logs.map(({ key }) => key);
    const stored = await this.store.load(keys);
    const heirs: Log[] = [];
    const records: unknown[] = [];
    for (const [index, log] of logs.entries()) {
      const isMissing = stored[index] === undefined;
      const entries = isMissing ? new Entries(await this.store.inheritedBy(log.subject)) : entriesIn(stored[index]);
      if (isMissing && entries.list.length > 0) heirs.push(log);
      for (const entry of this.takeWaiting(log, entries.list.at(-1))) {
        entry.seq! += lastSeq;
        entries.list.push(entry);
        entries.size += sizeOf(entry);
      }
      entries.trim(log.keep, log.room);
      records.push(this.recordOf(log.key, log.header, entries));
    }
    await this.store.save(keys, records);
    for (const { subject, key } of heirs) noteInherited(subject.instance, key);
  }

  private takeWaiting(log: Log, last: RecordEntry | undefined): RecordEntry[] {
    const { list, size } = log.waiting;
    const [first] = list;
    // Each start gives a property's current value again.
    if (log.isNew && log.subject.kind === 'property' && last && first && isDeepStrictEqual(decode(last), decode(first)))
      list.shift();
    log.isNew = false;
    log.waiting = new Entries();
    this.waitingSize -= size;
    return list;
  }

  private async makeRoom(keeper: RecordUser): Promise<void> {
    this.budget.keepOnly(await this.store.keys());
    while (this.budget.isExceeded) {
      this.report('full', keeper, `Old history gives way: the records are ${overLimit('recordStoreSize')}`);
      for (const cuts of batchesOf(this.budget.nextCuts((key) => this.logs.has(key)))) {
        const keys = cuts.map(([key]) => key);
        const stored = await this.store.load(keys);
        const records = cuts.map(([key, size], index) => {
          const record = stored[index];
          const entries = entriesIn(record);
          entries.trim(Infinity, size - headerSizeOf(record));
          return this.recordOf(key, { ...(isObject(record) && record), version: VERSION }, entries);
        });
        await this.store.save(keys, records);
      }
    }
  }

  /** What to save, which from here on counts as saved. */
  private recordOf(key: string, header: object, entries: Entries): object | undefined {
    this.note(key, header, entries);
    measured.set(entries.list, { count: entries.list.length, size: entries.size });
    return entries.list.length > 0 ? { ...header, entries: entries.list } : undefined;
  }

  private note(key: string, header: unknown, { size }: Entries): void {
    this.budget.note(key, asText(getMember(header, 'node')) ?? '', size > 0 ? size + headerSizeOf(header) : 0);
  }

  private report(trouble: 'failing' | 'slow' | 'full', keeper: RecordUser, text: string): void {
    if (!this.troubles.has(trouble)) keeper.warn(text);
    this.troubles.add(trouble);
  }
}
