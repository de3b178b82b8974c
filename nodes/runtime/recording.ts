// `keep: N` on a subscribe or observe node.
import type { Node, NodeAPI } from 'node-red';
import type { ConsumedThing } from '../../src/consumer/consumed-thing';
import type { Output, Selector } from '../../src/consumer/interaction';
import { type Lease, Shared } from '../../src/support/shared';
import type { AffordanceKind, Thing } from '../../src/td/thing';
import { instanceOf, instancesSaved } from './instances';
import { encode } from './record-format';
import { RecordStore, storeNames, type RecordSubject } from './record-store';
import { type RecordUser, type Log, RecordWriter } from './record-writer';

/** What all recordings share, for as long as there is one: a writer for each store, and the count of arrivals. */
class Writers {
  arrivals = 0;
  private readonly byStore: Map<string | undefined, RecordWriter>;
  private surveyed: Promise<number> | undefined;

  constructor(RED: NodeAPI, node: Node) {
    const writerFor = (name: string | undefined): RecordWriter =>
      new RecordWriter(new RecordStore(node, name), () => (this.surveyed ??= this.survey()));
    this.byStore = new Map(storeNames(RED).map((name) => [name, writerFor(name)]));
  }

  /** As in Node-RED, a name that is not configured means the default store. */
  of(store: string | undefined): RecordWriter {
    return this.byStore.get(store) ?? [...this.byStore.values()][0]!;
  }

  close(): void {
    this.byStore.clear();
  }

  /** A store that fails is reported when it is written to. */
  private async survey(): Promise<number> {
    return Math.max(...(await Promise.all([...this.byStore.values()].map((writer) => writer.survey().catch(() => 0)))));
  }
}

const shared = new Shared<Writers>();
const recordings = new Set<Recording>();

export class Recording implements RecordUser {
  private readonly writers: Lease<Writers>;
  private readonly writer: RecordWriter;
  /** By the affordance's name. */
  private readonly logs = new Map<string, Log>();
  private thing: Thing | undefined;

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
    private readonly consumed: ConsumedThing,
    private readonly kind: AffordanceKind,
    private readonly select: Selector,
    readonly keep: number,
    store: string | undefined,
  ) {
    this.writers = shared.lease('', () => new Writers(RED, node));
    this.writer = this.writers.value.of(store);
    recordings.add(this);
    // Its records stay its own if a Thing with the same id is added before anything has happened.
    if (consumed.thing) instanceOf(RED, consumed, consumed.thing);
  }

  /** Whether a deployed node records this affordance, although nothing may have happened yet. */
  static covers({ instance, kind, name }: RecordSubject): boolean {
    return [...recordings].some(({ RED, consumed, kind: recorded, select }) => {
      const { thing } = consumed;
      if (recorded !== kind || !thing) return false;
      const its = instanceOf(RED, consumed, thing);
      try {
        return its.thing === instance.thing && its.name === instance.name && (select(thing)?.includes(name) ?? true);
      } catch {
        return false;
      }
    });
  }

  add({ value, info }: Output): void {
    const { thing } = this.consumed;
    if (!thing) return;
    if (thing !== this.thing) this.follow(thing);
    const name = info.affordance as string;
    const log = this.logs.get(name) ?? this.join(thing, name);
    const [first] = log.keepers;
    if (first !== this) return;
    this.writer.add(log, { seq: ++this.writers.value.arrivals, ...encode(value, info.timestamp) }, this);
  }

  warn(text: string): void {
    this.node.warn(text);
  }

  async close(): Promise<void> {
    recordings.delete(this);
    for (const name of this.logs.keys()) this.leave(name);
    await this.writer.saved;
    this.writers.release();
    await instancesSaved();
  }

  /** A device may come back with another id or other affordances, any number of times. */
  private follow(thing: Thing): void {
    const affordances = this.kind === 'event' ? thing.events : thing.properties;
    for (const name of this.logs.keys()) if (thing.id !== this.thing?.id || !affordances.has(name)) this.leave(name);
    this.thing = thing;
  }

  private join(thing: Thing, name: string): Log {
    const subject = { instance: instanceOf(this.RED, this.consumed, thing), kind: this.kind, name };
    const log = this.writer.join(subject, this);
    this.logs.set(name, log);
    return log;
  }

  private leave(name: string): void {
    this.writer.leave(this.logs.get(name)!, this);
    this.logs.delete(name);
  }
}
