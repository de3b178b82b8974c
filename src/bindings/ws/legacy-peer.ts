import { WotError } from '../../errors';
import { asText, getMember, isObject, type JsonObject } from '../../support/json';
import type { Listener, Notification, Request, Route } from '../binding';
import { type WsConnection, parseEnvelope } from './connection';
import type { WsPeer } from './socket-pool';

interface Follower {
  readonly messageType: 'propertyStatus' | 'event';
  /** Undefined for all. */
  readonly name: string | undefined;
  readonly listener: Listener;
}

function awayError(): WotError {
  return new WotError('unreachable', 'the device is offline, as its gateway reports');
}

/** The `webthing` socket of a legacy WebThing. Properties come unasked, events once asked for, and nothing is confirmed. */
export class LegacyPeer implements WsPeer {
  private readonly followers = new Set<Follower>();
  /** There is no way to unsubscribe, so these keep coming for as long as the socket is open. */
  private readonly eventsAskedFor = new Set<string>();
  private isAway = false;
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
    const follower: Follower = { messageType, name: affordance?.name, listener };
    if (messageType === 'event') this.askFor(affordance ? [affordance.name] : [...(thing?.events.keys() ?? [])]);
    this.followers.add(follower);
    this.tellState(follower);
    return () => this.followers.delete(follower);
  }

  close(): void {
    this.connection.close();
  }

  private askFor(events: readonly string[]): void {
    const fresh = events.filter((name) => !this.eventsAskedFor.has(name));
    if (fresh.length === 0) return;
    for (const name of fresh) this.eventsAskedFor.add(name);
    const data = Object.fromEntries(fresh.map((name) => [name, {}]));
    this.connection.send(JSON.stringify({ messageType: 'addEventSubscription', data }));
  }

  private receive({ messageType, data }: JsonObject): void {
    if (messageType === 'connected') return this.noteConnected(data !== false);
    if (!isObject(data)) return;
    if (messageType === 'error') return this.noteError(data);
    for (const follower of this.followers) {
      if (follower.messageType !== messageType) continue;
      for (const name of follower.name === undefined ? Object.keys(data) : [follower.name]) {
        if (Object.hasOwn(data, name)) follower.listener.next(notificationOf(follower, name, data[name]));
      }
    }
  }

  /** A gateway says whether it can reach the device. */
  private noteConnected(isConnected: boolean): void {
    if (this.isAway !== isConnected) return;
    this.isAway = !isConnected;
    for (const follower of this.followers) this.tellState(follower);
  }

  private tellState({ listener }: Follower): void {
    if (this.isAway) listener.interrupted?.(awayError());
    else listener.opened();
  }

  /** A server accepts the socket first, and only then says that the Thing is unknown or barred. */
  private noteError(body: JsonObject): void {
    const status = parseInt(String(body.code ?? body.status), 10);
    if (![401, 403, 404].includes(status)) return;
    const text = `the Thing answered ${status}: ${asText(body.message)?.slice(0, 200) ?? 'no reason given'}`;
    this.connection.close();
    this.fail(new WotError(status === 404 ? 'rejected' : 'unauthorized', text, { cause: { status, body } }));
  }

  private fail(error: WotError): void {
    this.failure = error;
    this.lost();
    for (const { listener } of this.followers) listener.ended(error);
  }
}

function notificationOf({ messageType }: Follower, name: string, member: unknown): Notification {
  if (messageType === 'propertyStatus') return { name, value: member };
  return { name, value: getMember(member, 'data'), timestamp: asText(getMember(member, 'timestamp')) };
}
