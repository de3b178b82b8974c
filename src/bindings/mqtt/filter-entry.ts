import { limits } from '../../limits';
import type { Message, QoS, Subscriber } from './subscriber';
import { hasWildcard } from './topics';

/** One subscription at the broker, with all who share it. */
export class FilterEntry {
  /** The filter as the broker gets it, and the part of it that topics match. */
  readonly wireFilter: string;
  readonly filter: string;
  readonly isShared: boolean;
  /** One topic and no group: such entries never overlap each other. */
  readonly isExact: boolean;
  /** The MQTT 5 subscription identifier. */
  identifier = 1;
  qos: QoS = 0;
  /** Replaced, never changed, since listeners come and go during a delivery. */
  subscribers: readonly Subscriber[] = [];
  /** SUBSCRIBE packets that are due or unanswered. */
  unanswered = 0;
  isGranted = false;
  /** Left at the broker, because a wider filter brings its messages. */
  isCovered = false;
  private keepsCurrent = false;
  private current: Message | undefined;

  constructor(first: Subscriber) {
    this.wireFilter = first.wireFilter;
    this.filter = this.wireFilter.replace(/^\$share\/[^/]+\//, '');
    this.isShared = this.filter !== this.wireFilter;
    this.isExact = !this.isShared && !hasWildcard(this.filter);
  }

  /** Returns whether the broker has to be asked for this subscriber's sake. */
  join(subscriber: Subscriber): boolean {
    const { qos, wantsStored } = subscriber;
    const lacksValue = wantsStored && !this.isShared && !this.keepsCurrent;
    const mustAsk = this.subscribers.length === 0 || qos > this.qos || lacksValue;
    this.subscribers = this.subscribers.concat(subscriber);
    if (qos > this.qos) this.qos = qos;
    if (wantsStored && this.isExact) this.keepsCurrent = true;
    return mustAsk;
  }

  leave(subscriber: Subscriber): void {
    this.subscribers = this.subscribers.filter((other) => other !== subscriber);
  }

  openSubscribers(): void {
    for (const subscriber of this.subscribers) subscriber.open(this.current);
  }

  deliver(message: Message): void {
    if (this.keepsCurrent && !(message.stored && this.current)) this.keep(message);
    for (const subscriber of this.subscribers) subscriber.deliver(message);
  }

  private keep({ topic, payload }: Message): void {
    this.keepsCurrent = payload.length <= limits.streamMessageSize;
    // An empty message clears a retained one. The copy lets go of the socket's chunk, which the payload is a view of.
    const hasValue = this.keepsCurrent && payload.length > 0;
    this.current = hasValue ? { topic, payload: Buffer.from(payload), stored: true } : undefined;
  }
}
