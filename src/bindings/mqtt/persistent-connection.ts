import { toWotError, WotError } from '../../errors';
import { Abort } from '../../net/abort';
import { livenessDefaults } from '../../net/liveness';
import { Retry } from '../../net/retry';
import type { Trace } from '../../net/trace';
import type { Lease } from '../../support/shared';
import { type Broker, type BrokerOptions, leaseBroker } from './broker';
import { describePublish, type OutgoingMessage } from './outgoing-message';
import type { Certainty, MqttSession } from './session';
import type { MqttMessage, MqttSubscribeOptions, FilterSubscriber } from './subscriber';

export interface BrokerConnectionEvents {
  /** At every connect. The subscriptions are being made again. */
  connected(): void;
  /** At each drop, failed try, refused subscription and oversize message. `topic` is that of such a message. */
  failed(error: WotError, topic?: string): void;
}

interface PersistentSubscription {
  readonly filter: string;
  options: MqttSubscribeOptions & { readonly opened?: () => void };
  readonly onMessage: (message: MqttMessage) => void;
  subscriber?: FilterSubscriber | undefined;
}

/** A connection that is lost sooner, as when two clients share an id, does not reset the back-off. */
const STABLE_AFTER = 2_000;
/** A Thing's default timeout, since a source or host has none. */
const PING_TIMEOUT = 10_000;

/** A broker connection for sources and hosted Things, which connects and subscribes again by itself. */
export class PersistentConnection {
  private readonly lease: Lease<Broker>;
  private readonly subscriptions = new Set<PersistentSubscription>();
  private readonly retry = new Retry(() => this.connect());
  private readonly trace: Trace | undefined;
  private session: MqttSession | undefined;
  private connectedAt = 0;
  private stopListening: (() => void) | undefined;
  private isClosed = false;

  /** Throws a WotError for a URL that names no broker. */
  constructor(
    options: BrokerOptions,
    private readonly events: BrokerConnectionEvents,
  ) {
    const { network } = options;
    const lease = leaseBroker(options);
    const user = { heartbeat: livenessDefaults.heartbeat, timeout: PING_TIMEOUT, network };
    this.lease = lease.value.users.addFor(lease, user);
    this.trace = network.trace;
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
    if (!this.session) {
      return Promise.reject(new WotError('unreachable', 'there is no connection to the broker', { unsent: true }));
    }
    const message = { ...options, topic, payload };
    if (this.trace?.enabled) this.trace.log('request', describePublish(message));
    return this.session.publish(message, new Abort());
  }

  /** Returns the function that ends the subscription. `opened` is called each time that the broker grants it. */
  subscribe(
    filter: string,
    onMessage: PersistentSubscription['onMessage'],
    options: PersistentSubscription['options'] = {},
  ): () => void {
    const subscription: PersistentSubscription = { filter, options, onMessage };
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

  /** Disconnects cleanly, so the will is not sent. What was published before still goes out. */
  close(): void {
    this.isClosed = true;
    this.retry.stop();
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
    if (isNew) this.stopListening = session.endListeners.add((error) => this.lost(error));
    for (const subscription of this.subscriptions) {
      if (subscription.subscriber?.isClosed !== false) this.start(subscription);
    }
    if (!isNew) return;
    this.connectedAt = performance.now();
    this.events.connected();
  }

  private leaveSession(): void {
    this.stopListening?.();
    this.session = undefined;
    for (const { subscriber } of this.subscriptions) subscriber?.close();
  }

  private lost(error: WotError): void {
    if (performance.now() - this.connectedAt >= STABLE_AFTER) this.retry.reset();
    this.leaveSession();
    this.retryAfter(error);
  }

  private start(subscription: PersistentSubscription): void {
    const { filter, options, onMessage } = subscription;
    const { trace } = this;
    if (trace?.enabled) trace.log('request', `SUBSCRIBE ${filter}, QoS ${options.qos ?? 0}`);
    subscription.subscriber = this.lease.value.subscribe(filter, options, {
      opened: () => options.opened?.(),
      message: (message) => {
        // A wide filter also brings messages of other programs, which may hold their secrets.
        if (trace?.enabled) trace.log('notification', `${message.topic}, ${message.payload.length} bytes`);
        onMessage(message);
      },
      dropped: (error, topic) => this.events.failed(error, topic),
      ended: (error) => this.retryAfter(error),
    });
    // It would be out of date after an outage.
    if (options.current) subscription.options = { ...options, current: undefined };
  }

  private retryAfter(error: WotError): void {
    if (this.isClosed) return;
    if (!this.retry.isPending) {
      const delay = Math.round(this.retry.schedule());
      if (this.trace?.enabled) this.trace.log('retry', `next try in ${delay} ms: ${error.message}`);
    }
    this.events.failed(error);
  }
}
