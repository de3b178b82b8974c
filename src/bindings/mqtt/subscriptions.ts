import type { MqttClient } from 'mqtt';
import type { WotError } from '../../errors';
import { startTimeout } from '../../net/deadline';
import { type Backlog, backlogTimes } from './backlog';
import type { Capabilities } from './capabilities';
import { type Delivery, EXACT_IDENTIFIER, FilterEntry } from './filter-entry';
import type { HangUps } from './hang-ups';
import type { Pings } from './pings';
import { refusal } from './reasons';
import { SubscribePackets } from './subscribe-packets';
import type { FilterSubscriber } from './subscriber';
import { TopicTree } from './topic-tree';
import { covers, filtersMatching } from '../../support/mqtt-topics';

const FIRST_FAILURE_CODE = 0x80;
/** Mosquitto's queue of 1,000 takes 50 round trips in MQTT 3.1.1. */
const MOST_DRAINING_ROUNDS = 100;

/**
 * The subscriptions of one connection. A broker may send a message once for each filter that it matches. With
 * subscription identifiers each copy goes to its own filter; without them, a filter that another covers is not kept.
 */
export class Subscriptions {
  /** Retained messages so far. */
  storedCount = 0;
  private readonly entries = new Map<string, FilterEntry>();
  /** The entries that are not exact, and so cannot be looked up by topic. */
  private readonly tree = new TopicTree<FilterEntry>();
  private readonly packets: SubscribePackets;
  /** Entries of a kept session whose subscriber may only be redeploying, with the function that cancels their removal. */
  private readonly unused = new Map<FilterEntry, () => void>();
  private liveCount = 0;
  private cleanedUpAt = -Infinity;
  private hasEnded = false;

  /** `backlog` is given for a kept session. */
  constructor(
    client: MqttClient,
    private readonly pings: Pings,
    private readonly capabilities: Capabilities,
    private readonly hangUps: HangUps,
    private readonly backlog: Backlog | undefined,
    private readonly isResumed: boolean,
  ) {
    this.packets = new SubscribePackets(client, capabilities, hangUps, {
      whenReady: (send) => this.whenDrained(send),
      answered: (batch, codes) => {
        batch.forEach((entry, index) => this.answered(entry, Number(codes[index] ?? FIRST_FAILURE_CODE)));
        this.reviewCover(batch.every((entry) => entry.isExact) ? batch : this.entries.values());
      },
    });
  }

  /** Whether a subscriber wants the messages that the broker keeps. */
  get hasKept(): boolean {
    return [...this.entries.values()].some((entry) => entry.isKept);
  }

  get unanswered(): (readonly string[])[] {
    return this.packets.unanswered;
  }

  add(subscriber: FilterSubscriber): void {
    const entry = this.entries.get(subscriber.wireFilter) ?? this.createEntry(subscriber);
    const { resumeKey } = subscriber;
    this.unused.get(entry)?.();
    this.unused.delete(entry);
    subscriber.onClose = this.remove;
    subscriber.mayGetQueued = this.isResumed;
    if (resumeKey !== undefined) subscriber.onOpen = () => this.replay(resumeKey, subscriber, entry);
    if (entry.join(subscriber)) this.request(entry);
    else if (entry.unanswered === 0) entry.openSubscribers();
    // A message shows that the broker has the subscription, and the rest of the queue waits for its acknowledgement.
    if (resumeKey !== undefined && this.backlog?.hasMissed(resumeKey, (missed) => entry.matches(missed))) {
      subscriber.open();
    }
  }

  /** Returns whether it reached a subscriber that wants kept messages. */
  dispatch(delivery: Delivery): boolean {
    const { message, identifiers } = delivery;
    const exact = this.entries.get(message.topic);
    if (message.stored) this.storedCount++;
    else this.liveCount++;
    if (!this.backlog && this.tree.isEmpty && (identifiers ?? EXACT_IDENTIFIER) === EXACT_IDENTIFIER) {
      exact?.deliver(message);
      return false;
    }
    const matches = this.tree.match(message.topic);
    if (exact?.isExact) matches.push(exact);
    const entries = matches.filter((entry) => entry.isNamedIn(identifiers));
    if (entries.length === 0 && this.isResumed) this.unsubscribeStale(message.topic);
    const isTaken = this.backlog !== undefined && entries.some((entry) => entry.isKept);
    for (const entry of entries) entry.deliver(message);
    return isTaken;
  }

  end(error: WotError): void {
    this.hasEnded = true;
    this.packets.end();
    for (const cancelTimeout of this.unused.values()) cancelTimeout();
    for (const { subscribers } of this.entries.values()) {
      for (const subscriber of subscribers) subscriber.end(error);
    }
  }

  /** A retained message that is asked for sooner would overtake the broker's queue, or be dropped from a full one. */
  private whenDrained(done: () => void, rounds = MOST_DRAINING_ROUNDS): void {
    if (!this.backlog?.isResuming || rounds === 0) return done();
    const before = this.liveCount;
    this.pings.roundTrip(() => this.hasEnded || this.whenDrained(done, this.liveCount === before ? 0 : rounds - 1));
  }

  private replay(key: string, subscriber: FilterSubscriber, entry: FilterEntry): void {
    const take = (missed: Delivery): boolean => {
      const isItsOwn = !subscriber.isClosed && entry.matches(missed);
      if (isItsOwn) subscriber.deliver(missed.message);
      return isItsOwn;
    };
    this.backlog?.replay(key, take, (error) => subscriber.drop(error, entry.filter));
  }

  /** A broker does not list a session's filters, so every unused filter that matches the topic is unsubscribed. */
  private unsubscribeStale(topic: string): void {
    if (this.backlog?.isResuming || performance.now() - this.cleanedUpAt < backlogTimes.cleanUp) return;
    this.cleanedUpAt = performance.now();
    const inUse = [...this.entries.values()];
    const prefixes = new Set(inUse.map(({ wireFilter, filter }) => wireFilter.slice(0, -filter.length))).add('');
    for (const prefix of prefixes) {
      for (const filter of this.capabilities.wildcards ? filtersMatching(topic) : [topic]) {
        if (!this.entries.has(prefix + filter)) this.packets.unsubscribe(prefix + filter);
      }
    }
  }

  private createEntry(first: FilterSubscriber): FilterEntry {
    const entry = new FilterEntry(first, this.isResumed);
    this.entries.set(entry.wireFilter, entry);
    if (!entry.isExact) this.tree.add(entry.filter, entry);
    return entry;
  }

  private readonly remove = (subscriber: FilterSubscriber, wasOpen: boolean): void => {
    const entry = this.entries.get(subscriber.wireFilter);
    if (wasOpen && subscriber.resumeKey !== undefined) this.backlog?.left(subscriber.resumeKey);
    if (!entry || this.hasEnded) return;
    entry.leave(subscriber);
    if (entry.subscribers.length > 0) return;
    const mayBeWanted = this.backlog && (entry.qos > 0 || this.backlog.isResuming);
    if (!mayBeWanted) this.deleteEntry(entry);
    else
      this.unused.set(
        entry,
        startTimeout(backlogTimes.grace, () => this.deleteEntry(entry)),
      );
  };

  private deleteEntry(entry: FilterEntry): void {
    this.unused.delete(entry);
    this.entries.delete(entry.wireFilter);
    this.packets.unsubscribe(entry.wireFilter, entry);
    if (entry.isExact) return;
    this.tree.delete(entry.filter, entry);
    this.reviewCover(this.entries.values());
  }

  private request(entry: FilterEntry): void {
    if (!this.packets.subscribe(entry)) return;
    entry.unanswered++;
    entry.isCovered = false;
  }

  private answered(entry: FilterEntry, code: number): void {
    entry.unanswered--;
    entry.isGranted = code < FIRST_FAILURE_CODE;
    this.hangUps.clearFilter(entry.wireFilter);
    if (!entry.isGranted) {
      const error = refusal(`the subscription to ${entry.wireFilter}`, code);
      for (const subscriber of entry.subscribers) subscriber.end(error);
    } else if (entry.unanswered === 0) {
      entry.openSubscribers();
    }
  }

  private reviewCover(entries: Iterable<FilterEntry>): void {
    if (this.capabilities.identifiers) return;
    for (const entry of entries) {
      if (entry.unanswered > 0 || entry.subscribers.length === 0) continue;
      const isCovered = this.tree.match(entry.filter).some((wide) => makesRedundant(wide, entry));
      if (isCovered === entry.isCovered) continue;
      if (isCovered) {
        entry.isCovered = true;
        this.packets.unsubscribe(entry.wireFilter);
      } else {
        this.request(entry);
      }
    }
  }
}

function makesRedundant(wide: FilterEntry, narrow: FilterEntry): boolean {
  if (wide === narrow || wide.isShared || narrow.isShared) return false;
  return wide.isGranted && wide.qos >= narrow.qos && covers(wide.filter, narrow.filter);
}
