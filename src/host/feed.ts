import { limits, overLimit } from '../limits';
import { Listeners } from '../support/listeners';
import { busy, type Problem } from './problem';

export interface FeedEntry {
  /** An RFC 3339 time in microseconds. Ids rise, whatever the clock does within a run, so they can be compared as text. */
  readonly id: string;
  readonly name: string;
  readonly json: string;
}

export interface Subscriber {
  /** Undefined follows every name. */
  readonly name: string | undefined;
  next(entry: FeedEntry): void;
  /** The feed has ended this subscription. */
  ended(reason: Problem): void;
}

const KEPT_ENTRIES = 256;
const KEPT_CHARACTERS = 1024 * 1024;
const ENTRY_ID = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z$/;

let lastMicroseconds = 0;

function nextId(): string {
  lastMicroseconds = Math.max(Date.now() * 1000, lastMicroseconds + 1);
  return lastId();
}

function lastId(): string {
  const milliseconds = new Date(Math.floor(lastMicroseconds / 1000)).toISOString().slice(0, -1);
  return `${milliseconds}${String(lastMicroseconds % 1000).padStart(3, '0')}Z`;
}

/** Hands named values to subscribers, and keeps the latest for those who come back after a break. */
export class HostFeed {
  private readonly subscribers = new Set<Subscriber>();
  private readonly taps = new Listeners<[FeedEntry]>();
  private readonly kept: FeedEntry[] = [];
  private keptCharacters = 0;

  /** Feeds that are given the same `subscriberCount` share one limit on subscribers. */
  constructor(private readonly subscriberCount = { total: 0 }) {}

  get size(): number {
    return this.subscribers.size;
  }

  publish(name: string, json: string): void {
    const entry = { id: nextId(), name, json };
    this.keep(entry);
    this.taps.emit(entry);
    for (const subscriber of this.subscribers) {
      if (subscriber.name === undefined || subscriber.name === name) subscriber.next(entry);
    }
  }

  /** For our own listeners, which do not count as subscribers. Returns the function that ends it. */
  tap(listener: (entry: FeedEntry) => void): () => void {
    return this.taps.add(listener);
  }

  /** Returns the function that unsubscribes. */
  subscribe(subscriber: Subscriber): () => void {
    if (this.subscriberCount.total >= limits.hostSubscribers)
      throw busy(`Subscribers are ${overLimit('hostSubscribers')}.`);
    this.subscribers.add(subscriber);
    this.subscriberCount.total++;
    return () => this.remove(subscriber);
  }

  /** What was published after the entry with this id, as far as it is still kept. */
  since(id: unknown, name: string | undefined): FeedEntry[] {
    if (typeof id !== 'string' || !ENTRY_ID.test(id)) return [];
    // An id in the future is from before a restart, when the clock was ahead.
    const after = id > lastId() ? '' : id;
    return this.kept.filter((entry) => entry.id > after && (name === undefined || entry.name === name));
  }

  end(reason: Problem, applies: (name: string | undefined) => boolean = () => true): void {
    for (const subscriber of this.subscribers) {
      if (!applies(subscriber.name)) continue;
      this.remove(subscriber);
      subscriber.ended(reason);
    }
  }

  private remove(subscriber: Subscriber): void {
    if (this.subscribers.delete(subscriber)) this.subscriberCount.total--;
  }

  private keep(entry: FeedEntry): void {
    this.kept.push(entry);
    this.keptCharacters += entry.json.length;
    while (this.kept.length > KEPT_ENTRIES || this.keptCharacters > KEPT_CHARACTERS) {
      this.keptCharacters -= this.kept.shift()?.json.length ?? 0;
    }
  }
}
