import type { WotError } from '../errors';
import type { Keyring } from '../security/keyring';
import type { JsonObject } from '../support/json';
import type { Network } from '../net/network';

/** One TD as one source has it. */
export interface DiscoveredTd {
  readonly document: JsonObject;
  /** Where the TD can be read again, and what its relative hrefs resolve against. */
  readonly url: string | undefined;
  /** Learned from an announcement or a multicast answer, which anyone on the network can send. */
  readonly byMulticast?: boolean;
  /** False where the source knows that the device is not answering. */
  readonly available?: boolean;
}

export type SourceState =
  | { readonly state: 'listing'; readonly total?: number }
  | { readonly state: 'ready' }
  | { readonly state: 'failed'; readonly error: WotError };

/** What a source reports to. A key is the source's own name for a TD: its URL, topic, file or id. */
export interface SourceSink {
  found(key: string, discovered: DiscoveredTd): void;
  lost(key: string): void;
  /** After a whole listing: every key that is not among these is lost. */
  retain(keys: ReadonlySet<string>): void;
  /** One entry cannot be used, or (`unauthorized`) is locked. `found` or `lost` for the same key clears it. */
  refused(key: string, error: WotError, url?: string): void;
  state(state: SourceState): void;
}

export interface SourceContext {
  readonly url: string;
  readonly keyring: Keyring;
  readonly network: Network;
  readonly sink: SourceSink;
}

export interface Source {
  /** Frees sockets and timers, within `intervals.redeploy` at the latest. Nothing is reported afterwards. */
  stop(): void;
}

/** Starts a source, which keeps trying by itself and never throws. */
export type StartSource = (context: SourceContext) => Source;
