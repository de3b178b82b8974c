// What callers of a ConsumedThing pass and get.
import type { Reply } from '../bindings/binding';
import type { ErrorCode, WotError } from '../errors';
import type { JobOptions } from '../net/queue';
import type { JsonObject } from '../support/json';
import type { Operation, Thing } from '../td/thing';

/** Describes an output. This is `msg.wot`. */
export interface OutputInfo {
  thing: string;
  title: string;
  /** An array where the output holds several affordances. */
  affordance: string | string[];
  op: Operation;
  /** RFC 3339. */
  timestamp: string;
  /** The Thing did not give the value for this request. `timestamp` is when it was last heard. */
  cached?: boolean;
  /** What came with an event beside its data; see `tw:context`. */
  context?: JsonObject;
  unit?: string;
  label?: string;
  semanticType?: string;
  contentType?: string;
  /** Why the value is off its schema. */
  invalid?: string;
  /** The properties that a partial read left out, and the reason for each. */
  failed?: string[];
  errors?: Record<string, { code: ErrorCode; message: string }>;
}

export interface Output<T = unknown> {
  value: T;
  info: OutputInfo;
  /** The timestamp is the Thing's own. */
  stamped?: boolean;
}

export interface CallOptions extends JobOptions {
  readonly uriVariables?: JsonObject | undefined;
  /**
   * Is called where a command that succeeds may still be reported as failed. The promise resolves only if it is.
   * Without this option, such a failure is a warning in the log.
   */
  readonly onLateFailure?: ((failure: Promise<WotError>) => void) | undefined;
  /** Is told of each read by a key that is equal for equal requests, or (`isMerged`) for all that can be merged. */
  readonly onRequest?: ((key: string, isMerged: boolean) => void) | undefined;
  /** The replies that one read of several properties has had, for those of them that need the same request. */
  readonly replies?: Map<string, Reply> | undefined;
}

export interface ReadOptions extends CallOptions {
  /** Give the properties that could be read, and name the rest in `failed`. */
  readonly partial?: boolean;
}

export type ActionState = 'pending' | 'running' | 'completed' | 'failed' | 'cancelled';

export interface ActionStatus {
  status: ActionState;
  output?: unknown;
  error?: unknown;
  timeRequested?: string;
  timeEnded?: string;
}

/** Names one run of an action. This is `msg.invocation`: plain JSON, with no secret, and good after a restart. */
export interface Invocation {
  thing: string;
  action: string;
  /** Where its status is. An API key in it is replaced by a `{variable}`. */
  href?: string;
  id?: string;
  /** The variables that fill the query and cancel forms. */
  uriVariables?: JsonObject;
}

export interface InvokeOptions extends CallOptions {
  /** False stops after the first status. */
  readonly wait?: boolean;
  /** The ms after which waiting for a long-running action ends in `timeout`. */
  readonly waitLimit?: number | undefined;
  readonly onStatus?: (status: Output<ActionStatus>, invocation: Invocation) => void;
}

export interface PastEvent {
  name: string;
  data: unknown;
  /** RFC 3339. */
  timestamp: string;
}

/** Picks affordances by name, anew for each version of the TD. Undefined means every one that can be followed. */
export type Selector = (thing: Thing) => readonly string[] | undefined;

export interface WatchOptions {
  readonly uriVariables?: JsonObject | undefined;
  /** For properties: the current value first, and again after an outage. */
  readonly initial?: boolean;
  /** The ms between reads of what cannot be observed. */
  readonly poll?: number | undefined;
  readonly group?: string | undefined;
}

export type WatchState =
  | { readonly state: 'connecting' | 'connected' | 'polling' }
  | { readonly state: 'disconnected'; readonly error: WotError };

export interface Watcher {
  next(output: Output): void;
  /** Once per outage, and for a message that had to be dropped. */
  error(error: WotError): void;
  /** At each change. */
  state(state: WatchState): void;
}

export interface Watch {
  /** Settles within a second. */
  close(): Promise<void>;
}
