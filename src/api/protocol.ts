import type { Request } from '../bindings/binding';
import type { Secrets, Security } from '../security/security';
import type { JsonObject } from '../support/json';
import type { Form, Operation } from '../td/thing';
import type { BaseContext } from './context';

export type ProtocolForm = Pick<Form, 'href' | 'scheme' | 'contentType' | 'subprotocol' | 'terms'>;

/** A protocol makes one try at a time. The pack queues, times out, polls and subscribes again. */
export interface ProtocolDefinition {
  /** As in a Thing's `protocol` field. */
  readonly name: string;
  /** As the editor shows it. */
  readonly label: string;
  /** The URL schemes of its forms, in lower case and without the colon. */
  readonly schemes: readonly string[];
  /** The credentials that it logs in with by itself, whatever the TD's security says. */
  readonly credentials?: readonly (keyof Secrets)[];
  /**
   * It sends the requests that it gets before the next `setImmediate` as one. The pack then hands it the reads of
   * properties without regard to `concurrency`, and the writes of one message all at once.
   */
  readonly batches?: boolean;
  /**
   * How the form carries the operation, or undefined if it cannot: `request` for a single one, and for a subscription
   * `push` (by `subscribe`) or `poll` (by repeated calls of `request`, on a channel opened for that operation).
   */
  deliveryMode(form: ProtocolForm, op: Operation): 'request' | 'push' | 'poll' | undefined;
  /** Prepares one operation by one form. Connect no sooner than the first request or subscription. */
  open(context: ProtocolContext): ProtocolChannel;
}

export interface ProtocolContext extends BaseContext {
  readonly form: ProtocolForm;
  readonly op: Operation;
  /** The property, action or event as the TD has it. It is empty for a form of the whole Thing. */
  readonly affordance: Readonly<JsonObject>;
  /** The Thing's timeout in ms. */
  readonly timeout: number;
  /** The user's login. Share a connection only between channels whose `identity` is equal. */
  readonly security: Pick<Security, 'identity' | 'login'>;
  /** Those that the protocol lists under `credentials`, as far as the user gave them. */
  readonly credentials: Readonly<Secrets>;
  /** Any one of the outer list will do, with all of its schemes. One that the pack does not know is as the TD has it. */
  readonly securityChoices: readonly (readonly Readonly<JsonObject>[])[];
}

export interface ProtocolChannel {
  /** True if it takes and gives `value`, because the protocol types values itself. Otherwise it uses `body`. */
  readonly carriesValues?: boolean;
  /**
   * Sends once, and never after the signal is aborted. An error counts as the pack's own if its `code` is an
   * `ErrorCode`, and as `unreachable` otherwise.
   */
  request(request: ChannelRequest, signal: AbortSignal): Promise<ChannelMessage | undefined | void>;
  /** Makes one try. `close` is called once, also after `ended`. */
  subscribe?(request: ChannelRequest, listener: ChannelListener): { close(): void | Promise<void> };
  /** Frees what the channel holds. Its requests and subscriptions have ended by then. */
  close?(): void;
}

export type ChannelRequest = Pick<Request, 'url' | 'body' | 'value'>;

/** A reply or a notification. */
export interface ChannelMessage {
  readonly body?: Buffer | undefined;
  /** If it differs from the form's. */
  readonly contentType?: string | undefined;
  readonly value?: unknown;
  /** A notification of the state from before subscribing: a value, but not a change or an event. */
  readonly stored?: boolean;
}

export interface ChannelListener {
  /**
   * The device has accepted the subscription. With a `probe`, the device is checked after the Thing's `heartbeat` of
   * silence, once for all subscriptions to its address, and they end if the probe rejects or times out.
   */
  opened(options?: { readonly probe?: (signal: AbortSignal) => Promise<unknown> }): void;
  next(message: ChannelMessage): void;
  /** One message could not be used. The subscription goes on. */
  dropped(error: Error): void;
  /** The subscription failed or was lost. The pack subscribes again, with back-off. */
  ended(error: Error): void;
  /** In place of `opened`: the device answers but will not push, so the pack polls by `request`. */
  declined(): void;
}
