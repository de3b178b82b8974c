import { toWotError, WotError } from '../../errors';
import { Abort } from '../../net/abort';
import { Backoff } from '../../net/backoff';
import type { Lease } from '../../support/shared';
import { type Broker, type BrokerOptions, leaseBroker } from './broker';
import type { OutgoingMessage } from './publisher';
import type { Certainty, MqttSession } from './session';
import type { MqttMessage, MqttSubscribeOptions, FilterSubscriber } from './subscriber';

export interface BrokerConnectionEvents {
  /** At every connect. The subscriptions are being made again. */
  connected(): void;
  /** At each drop, failed try, refused subscription and oversize message. `topic` is that of such a message. */
  failed(error: WotError, topic?: string): void;
}

interface StandingSubscription {
  readonly filter: string;
  readonly options: MqttSubscribeOptions & { readonly opened?: () => void };
  readonly onMessage: (message: MqttMessage) => void;
  subscriber?: FilterSubscriber | undefined;
}

/** A connection that is lost sooner, as when two clients share an id, does not reset the back-off. */
const STABLE_AFTER = 2_000;

/** A broker for those who have no consumer to retry for them: it connects and subscribes again by itself. */
export class PersistentConnection {
  private readonly lease: Lease<Broker>;
  private readonly subscriptions = new Set<StandingSubscription>();
  private readonly backoff = new Backoff();
  private session: MqttSession | undefined;
  private connectedAt = 0;
  private retryTimer: NodeJS.Timeout | undefined;
  private isClosed = false;

  /** Throws a WotError for a URL that names no broker. */
  constructor(
    options: BrokerOptions,
    private readonly events: BrokerConnectionEvents,
  ) {
    this.lease = leaseBroker(options);
    this.connect();
  }

  get isConnected(): boolean {
    return this.session !== undefined;
  }

  /** False where the connected broker says that it keeps no retained messages. */
  get hasRetain(): boolean {
    return this.session?.capabilities.retain !== false;
  }

  /** Resolves when the broker has the message. While the broker is down it fails, and is never sent later. */
  publish(
    topic: string,
    payload: Buffer | string,
    options: Pick<OutgoingMessage, 'qos' | 'retain'> = {},
  ): Promise<void> {
    if (this.session) return this.session.publish({ ...options, topic, payload }, new Abort());
    return Promise.reject(new WotError('unreachable', 'there is no connection to the broker', { unsent: true }));
  }

  /** Returns the function that ends the subscription. `opened` is called each time that the broker grants it. */
  subscribe(
    filter: string,
    onMessage: StandingSubscription['onMessage'],
    options: StandingSubscription['options'] = {},
  ): () => void {
    const subscription: StandingSubscription = { filter, options, onMessage };
    this.subscriptions.add(subscription);
    if (this.session) this.start(subscription);
    return () => {
      this.subscriptions.delete(subscription);
      subscription.subscriber?.close();
    };
  }

  /** Calls back once the retained messages of the subscriptions so far have come, unless the connection ends first. */
  afterRetained(certainty: Certainty, done: () => void): void {
    this.session?.retainedReceived(certainty).then(
      () => this.isClosed || done(),
      () => undefined,
    );
  }

  /** Leaves in good order, so the will is not sent. What was published before still goes out. */
  close(): void {
    this.isClosed = true;
    clearTimeout(this.retryTimer);
    this.leaveSession();
    this.lease.release();
  }

  private connect(): void {
    this.lease.value.session('soon').then(
      (session) => this.joinSession(session),
      (error: unknown) => this.retryAfter(toWotError(error, 'unreachable')),
    );
  }

  private joinSession(session: MqttSession): void {
    if (this.isClosed) return;
    if (session.ended) return this.retryAfter(session.ended);
    const isNew = session !== this.session;
    this.session = session;
    session.watchers.add(this.lost);
    for (const subscription of this.subscriptions) {
      if (subscription.subscriber?.isClosed !== false) this.start(subscription);
    }
    if (!isNew) return;
    this.connectedAt = performance.now();
    this.events.connected();
  }

  private leaveSession(): void {
    this.session?.watchers.delete(this.lost);
    this.session = undefined;
    for (const { subscriber } of this.subscriptions) subscriber?.close();
  }

  private readonly lost = (error: WotError): void => {
    if (performance.now() - this.connectedAt >= STABLE_AFTER) this.backoff.reset();
    this.leaveSession();
    this.retryAfter(error);
  };

  private start(subscription: StandingSubscription): void {
    const { filter, options, onMessage } = subscription;
    subscription.subscriber = this.lease.value.subscribe(filter, options, {
      opened: () => options.opened?.(),
      message: onMessage,
      dropped: (error, topic) => this.events.failed(error, topic),
      ended: (error) => this.retryAfter(error),
    });
  }

  private retryAfter(error: WotError): void {
    if (this.isClosed) return;
    this.retryTimer ??= setTimeout(() => {
      this.retryTimer = undefined;
      this.connect();
    }, this.backoff.next());
    this.events.failed(error);
  }
}
