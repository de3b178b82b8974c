import type { MqttMessage } from '../bindings/mqtt/subscriber';
import type { JsonObject } from '../support/json';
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
  /** What a read of this topic gives until a message comes, such as a device's last one under its former name. */
  readonly current?: MqttMessage | undefined;
}

/** Serves MQTT forms, for firmware whose messages no mapping term can describe. */
export interface MqttTranslator {
  /** The term by which a form asks for it. Use a prefix of your own. */
  readonly term: string;
  /** Called for each subscription of such a form. Undefined leaves its messages as they are. */
  start?(context: TranslatorContext): MqttTranslation | undefined;
  /** Carries out a write or an invocation, in place of publishing it. Resolves with true if the device confirmed it. */
  command?(context: MqttCommandContext, signal: AbortSignal): Promise<boolean>;
  /** Carries out a read, in place of prompting and giving the topic's last message. */
  read?(context: MqttReadContext, signal: AbortSignal): Promise<MqttReading>;
}

/** Its subscriptions and timers end with the request. */
export interface MqttRequestContext extends BaseContext {
  /** The term's value, as the TD wrote it. */
  readonly value: unknown;
  readonly op: Operation;
  /** The Thing's timeout in ms. */
  readonly timeout: number;
  /** Resolves once the broker has granted or refused it. Retained messages are left out. */
  subscribe(filter: string, onMessage: (message: MqttMessage) => void): Promise<void>;
  /** On the connection that the request began on, and never after the signal is aborted. */
  publish(topic: string, payload: Buffer | string): Promise<void>;
  /** Says what is missing, for the text of a timeout. */
  waitingFor(clause: string): void;
  /**
   * Something that outlasts the request. Forms with the same broker, login and `tw:availability` share it by `key`. It
   * ends with the last of them, or with the connection.
   */
  keep<T>(key: string, create: (context: MqttKeptContext) => T): T;
}

export interface MqttCommandContext extends MqttRequestContext {
  /** What would have been published. */
  readonly topic: string;
  readonly payload: Buffer;
  /** For a gateway that reports a failure after the command has returned. The promise need never settle. */
  failsLater(failure: Promise<Error>): void;
}

export interface MqttReadContext extends MqttRequestContext {
  /** The members of the form, such as `tw:prompt`. */
  readonly terms: Readonly<JsonObject>;
  /** The path of the form's `tw:pointer`. */
  readonly pointer: readonly string[] | undefined;
  /** The properties of a `readmultipleproperties`. */
  readonly names: readonly string[] | undefined;
}

export interface MqttReading {
  /** It is decoded as a message on the form's topic would be. */
  readonly payload: Buffer;
  /** If it is from a cache: when the device gave it (as `Date.now`). */
  readonly cachedAt?: number | undefined;
}

/** Its subscriptions and timers end with what is kept. */
export interface MqttKeptContext extends BaseContext {
  /** Resolves once the broker has granted or refused it. The topic's current value comes first. */
  subscribe(filter: string, listener: MqttKeptListener): Promise<void>;
  /** Lets go, so that the next request creates it anew. */
  close(): void;
}

export interface MqttKeptListener {
  message(message: MqttMessage): void;
  /** A message was too large. */
  dropped?(error: Error): void;
  /** The broker refused the subscription, or the connection was lost. */
  ended?(error: Error): void;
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
