import type { IPublishPacket, MqttClient } from 'mqtt';
import type { WotError } from '../../errors';
import { toArray } from '../../support/json';
import { FilterEntry } from './filter-entry';
import { refusal } from './reasons';
import type { Message, Subscriber } from './subscriber';
import { TopicTree } from './topic-tree';
import { covers } from './topics';

const FILTERS_PER_PACKET = 100;
const FIRST_FAILURE_CODE = 0x80;
const MAX_IDENTIFIER = 268_435_455;

function* inBatches<T>(items: readonly T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += FILTERS_PER_PACKET) {
    yield items.slice(start, start + FILTERS_PER_PACKET);
  }
}

/**
 * The subscriptions of one connection. A broker may send a message once for each filter that it matches. With
 * subscription identifiers each copy goes to its own filter; without them, a filter that another covers is not kept.
 */
export class Subscriptions {
  private readonly entries = new Map<string, FilterEntry>();
  /** The entries that are not exact, and so cannot be looked up by topic. */
  private readonly tree = new TopicTree<FilterEntry>();
  private readonly toSubscribe = new Set<FilterEntry>();
  private readonly toUnsubscribe = new Set<string>();
  private lastIdentifier = 1;
  private flushing: NodeJS.Immediate | undefined;
  private hasEnded = false;

  constructor(
    private readonly client: MqttClient,
    readonly hasIdentifiers: boolean,
  ) {
    client.on('message', (topic, payload, packet) => this.dispatch({ topic, payload, stored: packet.retain }, packet));
  }

  add(subscriber: Subscriber): void {
    const entry = this.entries.get(subscriber.wireFilter) ?? this.createEntry(subscriber);
    subscriber.onClose = this.remove;
    if (entry.join(subscriber)) this.ask(entry);
    else if (entry.unanswered === 0) entry.openSubscribers();
  }

  end(error: WotError): void {
    this.hasEnded = true;
    clearImmediate(this.flushing);
    for (const { subscribers } of this.entries.values()) {
      for (const subscriber of subscribers) subscriber.end(error);
    }
  }

  private dispatch(message: Message, { properties }: IPublishPacket): void {
    const exact = this.entries.get(message.topic);
    if (this.tree.isEmpty && (properties?.subscriptionIdentifier ?? 1) === 1) return exact?.deliver(message);
    const identifiers = toArray(properties?.subscriptionIdentifier);
    const matches = this.tree.match(message.topic);
    if (exact?.isExact) matches.push(exact);
    for (const entry of matches) {
      if (identifiers.length === 0 || identifiers.includes(entry.identifier)) entry.deliver(message);
    }
  }

  private createEntry(first: Subscriber): FilterEntry {
    const entry = new FilterEntry(first);
    this.entries.set(entry.wireFilter, entry);
    // An identifier holds for a whole packet. Exact entries all keep the first one, so that they can be batched.
    if (!entry.isExact) {
      entry.identifier = this.lastIdentifier = this.lastIdentifier === MAX_IDENTIFIER ? 2 : this.lastIdentifier + 1;
      this.tree.add(entry.filter, entry);
    }
    return entry;
  }

  private readonly remove = (subscriber: Subscriber): void => {
    const entry = this.entries.get(subscriber.wireFilter);
    if (!entry || this.hasEnded) return;
    entry.leave(subscriber);
    if (entry.subscribers.length > 0) return;
    this.entries.delete(entry.wireFilter);
    this.toSubscribe.delete(entry);
    this.toUnsubscribe.add(entry.wireFilter);
    this.flushSoon();
    if (entry.isExact) return;
    this.tree.delete(entry.filter, entry);
    this.reviewCover(this.entries.values());
  };

  private ask(entry: FilterEntry): void {
    if (this.toSubscribe.has(entry)) return;
    entry.unanswered++;
    entry.isCovered = false;
    this.toSubscribe.add(entry);
    this.toUnsubscribe.delete(entry.wireFilter);
    this.flushSoon();
  }

  private flushSoon(): void {
    this.flushing ??= setImmediate(() => this.flush());
  }

  private flush(): void {
    this.flushing = undefined;
    const alike = new Map<string, FilterEntry[]>();
    for (const entry of this.toSubscribe) {
      const key = `${entry.qos} ${this.hasIdentifiers ? entry.identifier : ''}`;
      if (!alike.get(key)?.push(entry)) alike.set(key, [entry]);
    }
    for (const entries of alike.values()) {
      for (const batch of inBatches(entries)) this.subscribe(batch);
    }
    for (const batch of inBatches([...this.toUnsubscribe])) this.client.unsubscribe(batch);
    this.toSubscribe.clear();
    this.toUnsubscribe.clear();
  }

  private subscribe(batch: FilterEntry[]): void {
    const [{ qos, identifier }] = batch as [FilterEntry];
    const options = this.hasIdentifiers ? { qos, properties: { subscriptionIdentifier: identifier } } : { qos };
    const filters = batch.map((entry) => entry.wireFilter);
    // One refusal makes the library fail the whole batch, so each filter's own code is read from the packet.
    this.client.subscribe(filters, options, (_error, _granted, packet) => {
      if (this.hasEnded || !packet) return;
      batch.forEach((entry, index) => this.answered(entry, Number(packet.granted[index] ?? FIRST_FAILURE_CODE)));
      this.reviewCover(batch.every((entry) => entry.isExact) ? batch : this.entries.values());
    });
  }

  private answered(entry: FilterEntry, code: number): void {
    entry.unanswered--;
    entry.isGranted = code < FIRST_FAILURE_CODE;
    if (!entry.isGranted) {
      const error = refusal(`the subscription to ${entry.wireFilter}`, code);
      for (const subscriber of entry.subscribers) subscriber.end(error);
    } else if (entry.unanswered === 0) {
      entry.openSubscribers();
    }
  }

  private reviewCover(entries: Iterable<FilterEntry>): void {
    if (this.hasIdentifiers) return;
    for (const entry of entries) {
      if (entry.unanswered > 0 || entry.subscribers.length === 0) continue;
      const isCovered = this.tree.match(entry.filter).some((wide) => standsInFor(wide, entry));
      if (isCovered === entry.isCovered) continue;
      if (isCovered) {
        entry.isCovered = true;
        this.toUnsubscribe.add(entry.wireFilter);
        this.flushSoon();
      } else {
        this.ask(entry);
      }
    }
  }
}

function standsInFor(wide: FilterEntry, narrow: FilterEntry): boolean {
  if (wide === narrow || wide.isShared || narrow.isShared) return false;
  return wide.isGranted && wide.qos >= narrow.qos && covers(wide.filter, narrow.filter);
}
