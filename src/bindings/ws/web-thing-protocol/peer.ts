import { randomUUID } from 'node:crypto';
import { toJsonText } from '../../../codecs/json-text';
import { WotError } from '../../../errors';
import { limits } from '../../../limits';
import type { Abort } from '../../../net/abort';
import { asText, type JsonObject } from '../../../support/json';
import { isCommand } from '../../../td/operations';
import type { Listener, Reply, Request, Route } from '../../binding';
import { type WsConnection, oversize, parseEnvelope } from '../connection';
import type { WsPeer } from '../socket-pool';
import { type SendRequest, WebThingFeed, type FeedKind } from './feed';
import { failureOf, replyOf, requestMembers, thingIdOf } from './messages';

function encodeRequest(thingID: string, correlationID: string, members: JsonObject): string {
  return toJsonText({ thingID, messageID: randomUUID(), messageType: 'request', ...members, correlationID });
}

/** The draft's own examples misname the operation of a notification, so an unclear one is judged by its members. */
function kindOf(notification: JsonObject): FeedKind {
  const operation = asText(notification.operation) ?? '';
  if (operation.includes('event')) return 'event';
  return operation.startsWith('observe') || 'value' in notification ? 'property' : 'event';
}

/** The Web Thing Protocol on one socket, for any number of Things. */
export class WebThingPeer implements WsPeer {
  /** By correlation id. */
  private readonly pending = new Map<string, (outcome: JsonObject | WotError) => void>();
  /** By kind and Thing. */
  private readonly feeds = new Map<string, WebThingFeed>();

  constructor(
    private readonly connection: WsConnection,
    lost: () => void,
  ) {
    connection.listen({
      message: (data) => this.receive(data),
      lost: (error) => {
        lost();
        for (const settle of this.pending.values()) settle(error);
        for (const feed of this.feeds.values()) feed.end(error);
      },
    });
  }

  request(route: Route, request: Request, abort: Abort): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const obstacle = abort.reason ?? this.connection.ended;
      if (obstacle) throw obstacle;
      const id = randomUUID();
      const text = encodeRequest(thingIdOf(route), id, { operation: route.op, ...requestMembers(route, request) });
      let giveUp: (() => void) | undefined;
      if (isCommand(route.op)) giveUp = this.connection.sendCommand(text);
      else this.connection.send(text);
      const cancel = (reason: WotError): void => {
        giveUp?.();
        this.pending.get(id)?.(reason);
      };
      this.pending.set(id, (outcome) => {
        this.pending.delete(id);
        abort.off(cancel);
        const failure = outcome instanceof WotError ? outcome : failureOf(outcome);
        if (failure) reject(failure);
        else resolve(replyOf(route, outcome as JsonObject));
      });
      abort.on(cancel);
    });
  }

  subscribe(route: Route, { lastId }: Request, listener: Listener): () => void {
    if (this.connection.ended) throw this.connection.ended;
    const kind = route.op.startsWith('observe') ? 'property' : 'event';
    const thingID = thingIdOf(route);
    const key = `${kind} ${thingID}`;
    const feed = this.feeds.get(key) ?? new WebThingFeed(kind, this.senderFor(thingID));
    const name = route.affordance?.name;
    this.feeds.set(key, feed);
    feed.join(name, lastId, route.timeout, listener);
    return () => {
      feed.leave(name, listener);
      if (feed.isEmpty) this.feeds.delete(key);
    };
  }

  close(): void {
    this.connection.close();
  }

  private senderFor(thingID: string): SendRequest {
    return (members, answered) => {
      const id = randomUUID();
      if (answered)
        this.pending.set(id, (outcome) => answered(outcome instanceof WotError ? outcome : failureOf(outcome)));
      if (!this.connection.ended) this.connection.send(encodeRequest(thingID, id, members));
      return { id, forget: () => this.pending.delete(id) };
    };
  }

  private receive(data: Buffer): void {
    const message = parseEnvelope(data) ?? {};
    if (message.messageType === 'response') this.pending.get(asText(message.correlationID) ?? '')?.(message);
    else if (message.messageType === 'notification' || message.messageType === 'event')
      this.notify(message, data.length);
  }

  private notify(message: JsonObject, size: number): void {
    const kind = kindOf(message);
    const feed = this.feedFor(kind, message);
    const name = asText(message.name);
    if (!feed || name === undefined) return;
    if (size > limits.streamMessageSize) return feed.deliver(name, oversize('streamMessageSize'));
    // The draft's example for all events has `value` where its table has `data`.
    const value = kind === 'event' && 'data' in message ? message.data : message.value;
    feed.deliver(name, { name, value, id: asText(message.messageID), timestamp: asText(message.timestamp) });
  }

  /** A Thing whose TD has no id may answer with another `thingID`; the correlation id then finds its feed. */
  private feedFor(kind: FeedKind, { thingID, correlationID }: JsonObject): WebThingFeed | undefined {
    const named = this.feeds.get(`${kind} ${asText(thingID)}`);
    return named ?? [...this.feeds.values()].find((feed) => feed.kind === kind && feed.hasCorrelationId(correlationID));
  }
}
