import { createHash } from 'node:crypto';
import type { IPublishPacket } from 'mqtt';
import { limits } from '../../limits';
import type { MqttMessage, QoS, FilterSubscriber } from './subscriber';
import { covers, hasWildcard } from '../../support/mqtt-topics';

/** A message, and the MQTT 5 identifiers of the subscriptions that it was sent for. */
export interface Delivery {
  readonly message: MqttMessage;
  readonly identifiers: number | readonly number[] | undefined;
}

/** An identifier holds for a whole SUBSCRIBE. Exact entries all have this one, so that they can be batched. */
export const EXACT_IDENTIFIER = 1;
const MAX_IDENTIFIER = 268_435_455;

export function deliveryOf({ topic, payload, retain, properties }: IPublishPacket): Delivery {
  const message = { topic, payload: payload as Buffer, stored: retain };
  return { message, identifiers: properties?.subscriptionIdentifier };
}

/** It depends on the filter alone, since a kept session's messages carry the identifiers of an earlier process. */
function identifierOf(filter: string): number {
  return 2 + (createHash('sha1').update(filter).digest().readUInt32BE() % (MAX_IDENTIFIER - 1));
}

/** One subscription at the broker, with all who share it. */
export class FilterEntry {
  /** The filter as the broker gets it, and the part of it that topics match. */
  readonly wireFilter: string;
  readonly filter: string;
  readonly isShared: boolean;
  /** One topic and no group: such entries never overlap each other. */
  readonly isExact: boolean;
  /** The MQTT 5 subscription identifier. */
  readonly identifier: number;
  qos: QoS = 0;
  /** Replaced, never changed, since listeners come and go during a delivery. */
  subscribers: readonly FilterSubscriber[] = [];
  /** SUBSCRIBE packets that are due or unanswered. */
  unanswered = 0;
  isGranted = false;
  /** Unsubscribed at the broker, because a wider filter brings its messages. */
  isCovered = false;
  private keepsCurrent = false;
  private current: MqttMessage | undefined;

  /** In a resumed session, what comes before the SUBACK is from the broker's queue, and is not the current value. */
  constructor(
    first: FilterSubscriber,
    private readonly isResumed: boolean,
  ) {
    this.wireFilter = first.wireFilter;
    this.filter = this.wireFilter.replace(/^\$share\/[^/]+\//, '');
    this.isShared = this.filter !== this.wireFilter;
    this.isExact = !this.isShared && !hasWildcard(this.filter);
    this.identifier = this.isExact ? EXACT_IDENTIFIER : identifierOf(this.wireFilter);
  }

  /** Whether one of its subscribers wants the messages that the broker keeps. */
  get isKept(): boolean {
    return this.subscribers.some(({ resumeKey }) => resumeKey !== undefined);
  }

  matches({ message, identifiers }: Delivery): boolean {
    return this.isNamedIn(identifiers) && covers(this.filter, message.topic);
  }

  isNamedIn(identifiers: Delivery['identifiers']): boolean {
    if (typeof identifiers === 'object') return identifiers.includes(this.identifier);
    return identifiers === undefined || identifiers === this.identifier;
  }

  /** Returns whether this subscriber needs a new SUBSCRIBE. */
  join(subscriber: FilterSubscriber): boolean {
    const { qos, wantsStored } = subscriber;
    const lacksValue = wantsStored && !this.isShared && !this.keepsCurrent;
    const mustAsk = this.subscribers.length === 0 || qos > this.qos || lacksValue;
    this.subscribers = this.subscribers.concat(subscriber);
    if (qos > this.qos) this.qos = qos;
    if (wantsStored && this.isExact) this.keepsCurrent = true;
    if (subscriber.current && this.keepsCurrent && !this.current)
      this.keep({ ...subscriber.current, topic: this.filter });
    return mustAsk;
  }

  leave(subscriber: FilterSubscriber): void {
    this.subscribers = this.subscribers.filter((other) => other !== subscriber);
  }

  openSubscribers(): void {
    for (const subscriber of this.subscribers) subscriber.open(this.current);
  }

  deliver(message: MqttMessage): void {
    if (this.isResumed && !this.isGranted && !message.stored) {
      for (const subscriber of this.subscribers) if (subscriber.resumeKey !== undefined) subscriber.deliver(message);
      return;
    }
    if (this.keepsCurrent && !(message.stored && this.current)) this.keep(message);
    for (const subscriber of this.subscribers) subscriber.deliver(message);
  }

  private keep({ topic, payload, receivedAt = Date.now() }: MqttMessage): void {
    this.keepsCurrent = payload.length <= limits.streamMessageSize;
    // An empty message clears a retained one. The copy frees the socket's chunk, which the payload is a view of.
    const hasValue = this.keepsCurrent && payload.length > 0;
    this.current = hasValue ? { topic, payload: Buffer.from(payload), stored: true, receivedAt } : undefined;
  }
}
