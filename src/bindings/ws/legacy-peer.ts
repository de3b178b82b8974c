import { WotError } from '../../errors';
import { asText, getMember, isObject, type JsonObject } from '../../support/json';
import type { Listener, Notification, Request, Route } from '../binding';
import { type WsConnection, parseEnvelope } from './connection';
import { quotable } from './quotable';
import type { WsPeer } from './socket-pool';

interface LegacySubscriber {
  readonly messageType: 'propertyStatus' | 'event';
  /** Undefined for all. */
  readonly name: string | undefined;
  readonly listener: Listener;
}

function offlineError(): WotError {
  return new WotError('unreachable', 'the device is offline, as its gateway reports');
}

/** The `webthing` socket of a legacy WebThing. It sends all properties and the subscribed events, and confirms nothing. */
export class LegacyPeer implements WsPeer {
  private readonly subscribers = new Set<LegacySubscriber>();
  /** There is no way to unsubscribe, so these keep coming for as long as the socket is open. */
  private readonly subscribedEvents = new Set<string>();
  private isOffline = false;
  private failure: WotError | undefined;

  constructor(
    private readonly connection: WsConnection,
    private readonly lost: () => void,
  ) {
    connection.listen({
      message: (data) => this.receive(parseEnvelope(data) ?? {}),
      lost: (error) => this.fail(error),
    });
  }

  subscribe({ op, thing, affordance }: Route, _request: Request, listener: Listener): () => void {
    if (this.failure) throw this.failure;
    const messageType = op.startsWith('observe') ? 'propertyStatus' : 'event';
    const subscriber: LegacySubscriber = { messageType, name: affordance?.name, listener };
    if (messageType === 'event')
      this.subscribeToEvents(affordance ? [affordance.name] : [...(thing?.events.keys() ?? [])]);
    this.subscribers.add(subscriber);
    this.reportState(subscriber);
    return () => this.subscribers.delete(subscriber);
  }

  close(): void {
    this.connection.close();
  }

  private subscribeToEvents(events: readonly string[]): void {
    const fresh = events.filter((name) => !this.subscribedEvents.has(name));
    if (fresh.length === 0) return;
    for (const name of fresh) this.subscribedEvents.add(name);
    const data = Object.fromEntries(fresh.map((name) => [name, {}]));
    this.connection.send(JSON.stringify({ messageType: 'addEventSubscription', data }));
  }

  private receive({ messageType, data }: JsonObject): void {
    if (messageType === 'connected') return this.noteConnected(data !== false);
    if (!isObject(data)) return;
    if (messageType === 'error') return this.noteError(data);
    for (const subscriber of this.subscribers) {
      if (subscriber.messageType !== messageType) continue;
      for (const name of subscriber.name === undefined ? Object.keys(data) : [subscriber.name]) {
        if (Object.hasOwn(data, name)) subscriber.listener.next(notificationOf(subscriber, name, data[name]));
      }
    }
  }

  /** A gateway says whether it can reach the device. */
  private noteConnected(isConnected: boolean): void {
    if (this.isOffline !== isConnected) return;
    this.isOffline = !isConnected;
    for (const subscriber of this.subscribers) this.reportState(subscriber);
  }

  private reportState({ listener }: LegacySubscriber): void {
    if (this.isOffline) listener.interrupted?.(offlineError());
    else listener.opened();
  }

  /** A server accepts the socket first, and only then says that the Thing is unknown or forbidden. */
  private noteError(body: JsonObject): void {
    const status = parseInt(String(body.code ?? body.status), 10);
    if (![401, 403, 404].includes(status)) return;
    const why = quotable(body.message);
    const text = `the Thing answered ${status}${why ? `: ${why}` : ''}`;
    this.connection.close();
    this.fail(new WotError(status === 404 ? 'rejected' : 'unauthorized', text, { cause: { status, body } }));
  }

  private fail(error: WotError): void {
    this.failure = error;
    this.lost();
    for (const { listener } of this.subscribers) listener.ended(error);
  }
}

function notificationOf({ messageType }: LegacySubscriber, name: string, member: unknown): Notification {
  if (messageType === 'propertyStatus') return { name, value: member };
  return { name, value: getMember(member, 'data'), timestamp: asText(getMember(member, 'timestamp')) };
}
