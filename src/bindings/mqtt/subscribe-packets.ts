import type { MqttClient } from 'mqtt';
import { type Capabilities, sizeOfFilter, SUBSCRIBE_OVERHEAD } from './capabilities';
import type { FilterEntry } from './filter-entry';
import type { HangUps } from './hang-ups';
import type { QoS } from './subscriber';

interface Owner {
  /** May delay the sending. */
  whenReady(send: () => void): void;
  /** The entries of one SUBSCRIBE, and the code for each. */
  answered(entries: readonly FilterEntry[], codes: readonly unknown[]): void;
}

/** Gathers the filters of one turn of the event loop into SUBSCRIBE and UNSUBSCRIBE packets that the broker takes. */
export class SubscribePackets {
  private readonly toSubscribe = new Set<FilterEntry>();
  private readonly toUnsubscribe = new Set<string>();
  private readonly underWay = new Set<readonly string[]>();
  private readonly unsubscribing = new Set<string>();
  private flushing: NodeJS.Immediate | undefined;
  private hasEnded = false;

  constructor(
    private readonly client: MqttClient,
    private readonly capabilities: Capabilities,
    private readonly hangUps: HangUps,
    private readonly owner: Owner,
  ) {}

  /** The filters of each SUBSCRIBE that has no answer yet, oldest first. */
  get unanswered(): (readonly string[])[] {
    return [...this.underWay];
  }

  /** Returns false where the entry is about to be sent already. */
  subscribe(entry: FilterEntry): boolean {
    if (this.toSubscribe.has(entry)) return false;
    this.toSubscribe.add(entry);
    this.toUnsubscribe.delete(entry.wireFilter);
    this.flushSoon();
    return true;
  }

  unsubscribe(filter: string, entry?: FilterEntry): void {
    if (entry) this.toSubscribe.delete(entry);
    this.toUnsubscribe.add(filter);
    this.flushSoon();
  }

  end(): void {
    this.hasEnded = true;
    clearImmediate(this.flushing);
  }

  private flushSoon(): void {
    this.flushing ??= setImmediate(() => this.owner.whenReady(() => this.flush()));
  }

  private flush(): void {
    this.flushing = undefined;
    const alike = new Map<string, FilterEntry[]>();
    for (const entry of this.toSubscribe) {
      // Aedes works on packets side by side, and would apply the earlier UNSUBSCRIBE last.
      if (this.unsubscribing.has(entry.wireFilter)) continue;
      this.toSubscribe.delete(entry);
      const key = `${entry.qos} ${this.capabilities.identifiers ? entry.identifier : ''}`;
      if (!alike.get(key)?.push(entry)) alike.set(key, [entry]);
    }
    for (const entries of alike.values()) {
      for (const batch of this.inBatches(entries, (entry) => entry.wireFilter)) this.sendSubscribe(batch);
    }
    const toUnsubscribe = [...this.toUnsubscribe].filter((filter) => !this.unsubscribing.has(filter));
    for (const batch of this.inBatches(toUnsubscribe, String)) this.sendUnsubscribe(batch);
    this.toUnsubscribe.clear();
  }

  private *inBatches<T>(items: Iterable<T>, filterOf: (item: T) => string): Generator<T[]> {
    const room = this.capabilities.maximumPacketSize - SUBSCRIBE_OVERHEAD;
    let batch: T[] = [];
    let size = 0;
    for (const item of items) {
      const itsSize = sizeOfFilter(filterOf(item));
      if (batch.length === this.hangUps.filtersPerPacket || (batch.length > 0 && size + itsSize > room)) {
        yield batch;
        batch = [];
        size = 0;
      }
      batch.push(item);
      size += itsSize;
    }
    if (batch.length > 0) yield batch;
  }

  private sendUnsubscribe(filters: string[]): void {
    for (const filter of filters) this.unsubscribing.add(filter);
    this.client.unsubscribe(filters, () => {
      for (const filter of filters) this.unsubscribing.delete(filter);
      if (!this.hasEnded && this.toSubscribe.size > 0) this.flushSoon();
    });
  }

  private sendSubscribe(batch: FilterEntry[]): void {
    const [first] = batch as [FilterEntry];
    const { identifiers, maximumQoS } = this.capabilities;
    const qos = Math.min(first.qos, maximumQoS) as QoS;
    const options = identifiers ? { qos, properties: { subscriptionIdentifier: first.identifier } } : { qos };
    const filters = batch.map((entry) => entry.wireFilter);
    this.underWay.add(filters);
    // One refusal makes the library fail the whole batch, so each filter's own code is read from the packet.
    this.client.subscribe(filters, options, (_error, _granted, packet) => {
      if (this.hasEnded || !packet) return;
      this.underWay.delete(filters);
      this.owner.answered(batch, packet.granted);
    });
  }
}
