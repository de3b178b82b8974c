// What an integration gets that shows our Things in another system.
import type { WotError } from '../errors';
import type { JsonObject } from '../support/json';
import type { DeviceScale, StandardScale } from '../support/standard-scales';
import type { DataSchema } from '../td/thing';

/** A Thing of a flow. Each failure is a WotError that names the Thing and holds no secret. */
export interface ThingHandle {
  /** Undefined until its TD is read. It stays the same object until the TD changes. */
  readonly info: ThingInfo | undefined;
  /** Called when `info` may have changed. Returns the function that stops it. */
  onChange(listener: () => void): () => void;
  readProperty(name: string): Promise<unknown>;
  /** Gives those that could be read, and fails if none could. */
  readProperties(names: readonly string[]): Promise<JsonObject>;
  writeProperty(name: string, value: unknown): Promise<void>;
  /** In one request where the Thing offers that, and else in the order of the keys. */
  writeProperties(values: JsonObject): Promise<void>;
  /** Resolves with the output once the action has ended. */
  invokeAction(name: string, input: unknown): Promise<unknown>;
  /** Observes properties, current values first, or subscribes to events. It recovers from outages by itself. */
  watch(kind: 'property' | 'event', names: readonly string[], watcher: ThingWatcher): { close(): Promise<void> };
  /** Words a failure of the caller's own as the handle words its errors. */
  explain(error: unknown, verb: 'write' | 'invoke', name: string): WotError;
  /** Ends the calls that are under way. What was not yet sent never is. */
  abandon(): void;
}

export interface ThingWatcher {
  next(name: string, value: unknown): void;
  /** Once per outage, and for a message that had to be dropped. */
  error(error: WotError): void;
  /** At each change. `error` comes with `disconnected`. */
  state(state: 'connecting' | 'connected' | 'disconnected', error?: WotError): void;
}

export interface ThingInfo {
  readonly id: string;
  readonly title: string;
  /** `@type`, as written. */
  readonly types: readonly string[];
  /** The TD as it was given. */
  readonly document: Readonly<JsonObject>;
  /** Properties, then actions, then events. */
  readonly affordances: readonly AffordanceInfo[];
}

export interface AffordanceInfo {
  readonly kind: 'property' | 'action' | 'event';
  readonly name: string;
  readonly title: string;
  /** `@type`, as written. */
  readonly types: readonly string[];
  /** `tw:category`. */
  readonly category: 'config' | 'diagnostic' | undefined;
  /** False for one that is used only by name, or that is a second name for another. */
  readonly isListed: boolean;
  /** The `tw:resource` and `tw:member` of its form. Affordances with one resource belong to one part of a device. */
  readonly resource: string | undefined;
  readonly member: string | undefined;
  /** For a brightness or colour temperature whose scale is known, the conversion to percent or kelvin. */
  readonly standardScale: StandardScale | undefined;
  /** Whether it can be observed or subscribed to. */
  readonly canWatch: boolean;
  /** Whether it can be written or invoked. */
  readonly canCommand: boolean;
  /** The Thing does not push it, so a change shows only at the next poll. */
  readonly isPolled: boolean;
  /** A property's value, an action's input or an event's data. */
  readonly value: ValueInfo | undefined;
}

/** A data schema, with what the pack has worked out from it. */
export interface ValueInfo {
  readonly schema: DataSchema;
  /** Its usual symbol, such as `°C`, or else as the TD wrote it. */
  readonly unit: string | undefined;
  /** The values of a schema that allows no others. */
  readonly choices: readonly { readonly value: unknown; readonly label?: string }[] | undefined;
  /** The bounds and step of a number, wherever in its schema they are. */
  readonly range: DeviceScale | undefined;
  /** The members of an object. */
  readonly members: ReadonlyMap<string, ValueInfo>;
  /** Bytes, such as a picture. */
  readonly isBinary: boolean;
  /** Its type is `number`, `integer` or a machine type such as `uint16`. */
  readonly isNumeric: boolean;
  /** Its bounds or its machine type show that it can be negative. */
  readonly isSigned: boolean;
  /** Whether the value may be sent. */
  accepts(value: unknown): boolean;
}
