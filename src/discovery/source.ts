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
  /** It is not answering because it runs on a battery, and wakes only to report. */
  readonly asleep?: boolean | undefined;
  /** Only a `wot-discover` with `everyKind` lists it: a device known by its make's announcement, or a group. */
  readonly needsEveryKind?: boolean | undefined;
}

/** An announced device that a source of this kind, with credentials, would list. */
export interface LockedDevice {
  readonly kind: string;
  readonly url: string;
  readonly title: string;
  /** As in `tw:device`, and for the source's `device` field. */
  readonly device: string | undefined;
  /** Those that it needs, if they are fewer than the kind's. */
  readonly credentials?: readonly string[] | undefined;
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
  refused(key: string, error: WotError, url?: string, locked?: LockedDevice): void;
  state(state: SourceState): void;
  /** How far a long listing is, in words. It leaves the state as it is, and the next state ends it. */
  progress?(text: string | undefined): void;
}

export interface SourceContext {
  readonly url: string;
  readonly keyring: Keyring;
  readonly network: Network;
  readonly sink: SourceSink;
  /** The `options` of its node, unchecked. */
  readonly options?: unknown;
  /** What is known of the device at the address. It may grow while the source runs. */
  readonly expected?: () => ExpectedDevice;
}

/** As in `tw:device` and `tw:peer`. */
export interface ExpectedDevice {
  readonly device: string | undefined;
  readonly peer?: JsonObject | undefined;
}

export interface Source {
  /** Frees sockets and timers, within `intervals.redeploy` at the latest. Nothing is reported afterwards. */
  stop(): void;
}

/** A source that is one device or hub. */
export interface DeviceSource extends Source {
  /** As in `tw:device`, once that is known. */
  readonly device: string | undefined;
  readonly peer: JsonObject | undefined;
  /** It runs on a battery, and is mostly away. */
  readonly sleeps: boolean;
  readonly isAsleep: boolean;
  describeSoon(): void;
  markAsleep(): void;
}

/** Starts a source, which keeps trying by itself and never throws. */
export type StartSource = (context: SourceContext) => Source;
