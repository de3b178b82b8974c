import { WotError } from '../../errors';
import { type Limits, limits, overLimit } from '../../limits';
import { hasWildcard } from '../../support/mqtt-topics';

export type QoS = 0 | 1 | 2;

export interface MqttMessage {
  readonly topic: string;
  readonly payload: Buffer;
  /** It was published before the subscription began. */
  readonly stored: boolean;
  /** When it came (as `Date.now`), if the connection has held it since. */
  readonly receivedAt?: number | undefined;
}

export interface MqttSubscribeOptions {
  readonly qos?: QoS | undefined;
  /** Deliver the current value of each topic first, once. */
  readonly stored?: boolean;
  /** Makes it a shared subscription. */
  readonly group?: string | undefined;
  readonly sizeLimit?: keyof Limits | undefined;
  /** In a kept session: names the subscriber, so that it gets what came for it while it was away. */
  readonly resumeAs?: string | undefined;
  /** Stands as the topic's current value, unless the connection holds one. */
  readonly current?: MqttMessage | undefined;
}

/** As a binding's `Listener`. */
export interface TopicListener {
  opened(): void;
  message(message: MqttMessage): void;
  dropped(error: WotError, topic: string): void;
  ended(error: WotError): void;
}

/** One listener to a filter, which others may share. It passes each state and each retained value on once. */
export class FilterSubscriber {
  readonly qos: QoS;
  readonly wantsStored: boolean;
  readonly group: string | undefined;
  readonly sizeLimit: keyof Limits;
  readonly resumeKey: string | undefined;
  readonly current: MqttMessage | undefined;
  /** These three are set by whoever holds the subscriber. */
  onOpen: (() => void) | undefined;
  onClose: ((subscriber: FilterSubscriber, wasOpen: boolean) => void) | undefined;
  /** A message may be from a kept session's queue, and so be older than the retained one that follows it. */
  mayGetQueued = false;
  private state: 'waiting' | 'open' | 'closed' = 'waiting';
  private hasValue = false;
  /** For a wildcard: the topics whose value it has. Another's SUBSCRIBE makes the broker send them all again. */
  private readonly topicsSeen: Set<string> | undefined;

  constructor(
    readonly filter: string,
    { qos = 0, stored = false, group, sizeLimit = 'streamMessageSize', resumeAs, current }: MqttSubscribeOptions,
    private readonly listener: TopicListener,
  ) {
    this.qos = qos;
    this.wantsStored = stored;
    this.group = group;
    this.current = current;
    this.sizeLimit = sizeLimit;
    this.resumeKey = resumeAs === undefined ? undefined : `${resumeAs}\n${filter}`;
    if (stored && hasWildcard(filter)) this.topicsSeen = new Set();
  }

  get isClosed(): boolean {
    return this.state === 'closed';
  }

  /** The filter as the broker gets it. */
  get wireFilter(): string {
    return this.group ? `$share/${this.group}/${this.filter}` : this.filter;
  }

  open(current?: MqttMessage): void {
    if (this.state !== 'waiting') return;
    this.state = 'open';
    this.listener.opened();
    this.onOpen?.();
    if (current) this.deliver(current);
  }

  deliver(message: MqttMessage): void {
    // A broker may send messages ahead of its SUBACK.
    if (this.state === 'waiting') this.open();
    if (this.state === 'closed') return;
    const isFirst = this.wantsStored && (message.stored || !this.mayGetQueued) && this.noteValue(message.topic);
    if (message.stored && !isFirst) return;
    if (message.payload.length <= limits[this.sizeLimit]) return this.listener.message(message);
    const text = `a message on ${message.topic} is ${overLimit(this.sizeLimit)}`;
    this.drop(new WotError('invalid-output', text), message.topic);
  }

  drop(error: WotError, topic: string): void {
    if (!this.isClosed) this.listener.dropped(error, topic);
  }

  end(error: WotError): void {
    if (this.isClosed) return;
    this.close();
    this.listener.ended(error);
  }

  close(): void {
    if (this.isClosed) return;
    const wasOpen = this.state === 'open';
    this.state = 'closed';
    this.onClose?.(this, wasOpen);
  }

  /** Returns whether it is the first value of its topic. */
  private noteValue(topic: string): boolean {
    const isFirst = this.topicsSeen ? !this.topicsSeen.has(topic) : !this.hasValue;
    this.hasValue = true;
    if (isFirst && this.topicsSeen && this.topicsSeen.size < limits.thingsPerSource) this.topicsSeen.add(topic);
    return isFirst;
  }
}
