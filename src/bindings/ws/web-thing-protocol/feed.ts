import { WotError } from '../../../errors';
import { startTimeout } from '../../../net/deadline';
import type { JsonObject } from '../../../support/json';
import type { Listener, Notification } from '../../binding';

export type FeedKind = 'property' | 'event';

/** Sends a request for this feed's Thing, and calls `answered` at its response unless `forget` was called. */
export type SendRequest = (
  members: JsonObject,
  answered?: (failure: WotError | undefined) => void,
) => { id: string; forget: () => void };

const OPERATIONS = {
  property: { one: 'observeproperty', all: 'observeallproperties' },
  event: { one: 'subscribeevent', all: 'subscribeallevents' },
};
const REMEMBERED_IDS = 256;

/** One subscription at the Thing: to a name, or to all. */
interface RemoteSubscription {
  readonly correlationId: string;
  readonly listeners: Set<Listener>;
  readonly recentIds: Set<string>;
  isOpen: boolean;
  stopWaiting(): void;
}

/**
 * The subscriptions to one Thing's properties, or to its events, on one socket. The Thing keeps one per name, and a
 * later request replaces or removes it. So listeners to one name share a subscription, and notifications go by name.
 */
export class WebThingFeed {
  /** By name; undefined is the key for all. */
  private readonly streams = new Map<string | undefined, RemoteSubscription>();
  /** Subscribed to all names. Unsubscribing from all ends the single ones too, so it waits until none is left. */
  private sendsAll = false;

  constructor(
    readonly kind: FeedKind,
    private readonly sendRequest: SendRequest,
  ) {}

  get isEmpty(): boolean {
    return this.streams.size === 0;
  }

  hasCorrelationId(correlationId: unknown): boolean {
    return [...this.streams.values()].some((stream) => stream.correlationId === correlationId);
  }

  join(name: string | undefined, lastId: string | undefined, timeout: number, listener: Listener): void {
    const stream = this.streams.get(name) ?? this.start(name, lastId, timeout);
    stream.listeners.add(listener);
    if (stream.isOpen) listener.opened();
  }

  leave(name: string | undefined, listener: Listener): void {
    const stream = this.streams.get(name);
    if (!stream?.listeners.delete(listener) || stream.listeners.size > 0) return;
    stream.stopWaiting();
    this.streams.delete(name);
    const { one, all } = OPERATIONS[this.kind];
    if (!this.sendsAll) {
      this.sendRequest({ operation: `un${one}`, name });
    } else if (this.isEmpty) {
      this.sendsAll = false;
      this.sendRequest({ operation: `un${all}` });
    }
  }

  deliver(name: string, outcome: Notification | WotError): void {
    for (const stream of [this.streams.get(name), this.streams.get(undefined)]) {
      if (!stream) continue;
      this.open(stream);
      if (outcome instanceof WotError) stream.listeners.forEach((listener) => listener.dropped(outcome));
      else if (this.isFirstCopy(stream, outcome.id)) stream.listeners.forEach((listener) => listener.next(outcome));
    }
  }

  end(error: WotError): void {
    for (const stream of this.streams.values()) endStream(stream, error);
  }

  private start(name: string | undefined, lastNotificationID: string | undefined, timeout: number): RemoteSubscription {
    const operation = OPERATIONS[this.kind][name === undefined ? 'all' : 'one'];
    const late = (): void => endStream(stream, new WotError('timeout', `the Thing did not answer ${operation}`));
    const cancelTimeout = startTimeout(timeout, late);
    const { id, forget } = this.sendRequest({ operation, name, lastNotificationID }, (failure) =>
      failure ? endStream(stream, failure) : this.open(stream),
    );
    const stopWaiting = (): void => {
      cancelTimeout();
      forget();
    };
    const stream: RemoteSubscription = {
      correlationId: id,
      listeners: new Set(),
      recentIds: new Set(),
      isOpen: false,
      stopWaiting,
    };
    this.streams.set(name, stream);
    this.sendsAll ||= name === undefined;
    return stream;
  }

  private open(stream: RemoteSubscription): void {
    if (stream.isOpen) return;
    stream.isOpen = true;
    stream.stopWaiting();
    for (const listener of [...stream.listeners]) listener.opened();
  }

  /** After an outage, the Thing replays a missed notification both for its name's stream and for that of all. */
  private isFirstCopy({ recentIds }: RemoteSubscription, id: string | undefined): boolean {
    if (id === undefined) return true;
    if (recentIds.has(id)) return !this.sendsAll || this.streams.size === 1;
    recentIds.add(id);
    if (recentIds.size > REMEMBERED_IDS) recentIds.delete(recentIds.values().next().value ?? '');
    return true;
  }
}

function endStream({ listeners }: RemoteSubscription, error: WotError): void {
  for (const listener of [...listeners]) listener.ended(error);
}
