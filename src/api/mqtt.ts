import type { MqttMessage } from '../bindings/mqtt/subscriber';
import type { Operation } from '../td/thing';
import type { BaseContext } from './context';

/** A source's broker. It shares the connection with the Things on that broker, and subscribes again after an outage. */
export interface MqttClient {
  /** The broker's URL without a path, as the href of a form. */
  readonly href: string;
  /** The topic in the source's address. It may be empty. */
  readonly topic: string;
  readonly hasLogin: boolean;
  /** False if the broker says that it keeps no retained messages. */
  readonly hasRetain: boolean;
  /** Retained messages come first. Returns the function that unsubscribes. */
  subscribe(filter: string, onMessage: (message: MqttMessage) => void, options?: MqttSubscriptionOptions): () => void;
  /** Fails while the broker is down, and is not sent later. */
  publish(topic: string, payload: Buffer | string): Promise<void>;
  /**
   * Calls back once the retained messages of the subscriptions so far have come, unless the connection ends first. MQTT
   * marks no such end: `likely` is quick, and `certain` waits long enough to conclude that a message does not exist.
   */
  afterRetained(certainty: 'likely' | 'certain', done: () => void): void;
}

export interface MqttSubscriptionOptions {
  /** A message lists many Things, so the size limit for listings applies. */
  readonly isListing?: boolean;
  /** Called each time that the broker grants the subscription. */
  readonly opened?: () => void;
}

/** Rewrites the messages that an MQTT form receives, for firmware whose reports no mapping term can describe. */
export interface MqttTranslator {
  /** The term by which a form asks for it. Use a prefix of your own. */
  readonly term: string;
  /** Called for each subscription of such a form. Undefined leaves its messages as they are. */
  start(context: TranslatorContext): MqttTranslation | undefined;
}

export interface MqttTranslation {
  message(message: MqttMessage): void;
}

/** Its subscriptions end with the form's. */
export interface TranslatorContext extends BaseContext {
  /** The term's value, as the TD wrote it. */
  readonly value: unknown;
  readonly op: Operation;
  /** Passes a message on. An empty payload says that the last value is out of date. */
  next(message: MqttMessage): void;
  /** A message on this topic could not be used. */
  dropped(error: Error, topic: string): void;
  /** Listens to a further filter, retained messages first. Returns the function that unsubscribes. */
  subscribe(filter: string, onMessage: (message: MqttMessage) => void): () => void;
  publish(topic: string, payload: Buffer | string): Promise<void>;
}

/**
 * What one device keeps on a broker: retained topics, which are restored after each outage, and an availability topic,
 * which says `online` or `offline` and is the connection's will.
 */
export interface MqttPresence {
  readonly isConnected: boolean;
  setAvailable(isAvailable: boolean): void;
  retain(topic: string, payload: string): void;
  /** Takes a retained message off the broker. */
  erase(topic: string): void;
  /** Publishes all retained topics again. */
  republish(): void;
  /** Publishes without retaining. While the broker is down, the message is dropped. */
  emit(topic: string, payload: string): void;
  /** For commands, so a retained message is never delivered. */
  onMessage(filter: string, listener: (topic: string, payload: Buffer) => void): void;
  /** For what an earlier run left on the broker. `known` is called at each connect, once that has been delivered. */
  onRetained(topic: string, listener: (payload: Buffer) => void, known: () => void): void;
  /** Says `offline`, or with `forGood` leaves nothing behind. */
  stop(forGood: boolean): Promise<void>;
}
