// For devices that are used over one connection, which all their Things and nodes share.
import type { Secrets } from '../../security/security';
import type { JsonObject } from '../../support/json';
import type { BaseContext } from '../context';
import type { DeviceTransports } from './transports';

/**
 * It serves the forms with its `subprotocol`. Each names a part of the device in `tw:resource`, such as one relay, and
 * one value, action or event of that part in `tw:member`. The pack connects at the first use, checks a silent socket,
 * connects again after a loss, and closes the connection when its last user has gone.
 */
export interface DeviceProtocol<Connection extends DeviceConnection = DeviceConnection> {
  /** As in a Thing's `protocol` field, and the `subprotocol` of its forms. */
  readonly name: string;
  readonly label: string;
  /** The credentials that it logs in with, whatever the TD's security says. */
  readonly credentials?: readonly (keyof Secrets)[];
  /** Makes one try. Whatever it opened through the context is closed for it. */
  connect(context: ConnectionContext, signal: AbortSignal): Promise<Connection>;
}

export interface ConnectionContext extends BaseContext, DeviceTransports {
  /** The device's origin. */
  readonly url: string;
  readonly credentials: Readonly<Secrets>;
  /** The TD's `tw:peer`: what must be known of the device before a secret is sent to it. */
  readonly peer: Readonly<JsonObject> | undefined;
  /** The values or the availability of a resource, or of all, may have changed. Observers get what did. */
  changed(resource?: string): void;
  emit(resource: string, member: string, data: unknown): void;
  /** What the device can do has changed, so its source describes it again. */
  outdated(): void;
  /** Ends the connection. */
  lost(error: Error): void;
  /** Parses JSON that may be large. Throws for what is malformed, or too large for the memory that is left. */
  parseListing(json: Buffer | string): unknown;
}

/** Values have the type and unit that the TD states. Each signal is also aborted when the connection ends. */
export interface DeviceConnection {
  /** As in `tw:device`. A Thing that names another device does not use this one, which may have got its address. */
  readonly device?: string | undefined;
  /** Before a read. Resolves once the device has shown that `valueOf` is current for these resources. */
  refresh(resources: readonly string[], signal: AbortSignal): Promise<unknown>;
  /** Throws for a resource that is missing or unavailable. Nothing is then read from it or sent to it. */
  checkAvailable(resource: string): void;
  /** Undefined or null where it has no value. */
  valueOf(resource: string, member: string): unknown;
  /** Values by member, to be sent as one command. Sends once, and never after the signal is aborted. */
  write(resource: string, values: Readonly<JsonObject>, signal: AbortSignal): Promise<unknown>;
  /** Resolves with the output, if there is one. */
  invoke(resource: string, member: string, input: unknown, signal: AbortSignal): Promise<unknown>;
  /**
   * Called for the first subscription. It resolves, once every value is current and changes are reported, with the
   * function that is called after the last one. A connection that always reports changes needs none.
   */
  startPush?(signal: AbortSignal): Promise<() => void>;
  /** Resolves if the device answers. It changes nothing. */
  probe(signal: AbortSignal): Promise<unknown>;
  /** Called when the pack closes a sound connection, just before its sockets are closed. It may send a goodbye. */
  close?(): void;
}
