// For a make whose devices, or whose hub, can be asked what they can do.
import type { Secrets } from '../../security/security';
import type { JsonObject } from '../../support/json';
import type { BaseContext } from '../context';
import type { SourceKind } from '../source-kind';
import type { DeviceConnection, DeviceProtocol } from './protocol';
import type { DeviceTransports } from './transports';

/**
 * A kind of `wot-source` whose `url` is one device. The pack has it described at the start, after an announcement or an
 * outage, when a connection to it says `outdated`, and at an interval. It does the same, with no source and no
 * credentials, for each announced device that is not locked.
 */
export interface DeviceKind extends Pick<
  SourceKind,
  'name' | 'label' | 'shortLabel' | 'example' | 'hint' | 'credentials'
> {
  /** Tells the user where to find the key, or which button to press. */
  readonly unlockHint?: string;
  /** Completes an address. Both are undefined where the user left them out. */
  origin(typed: { readonly scheme?: string; readonly port?: number }): { scheme: string; port: number };
  /** For a device that a path names, such as a Modbus unit: completes the path, which may be empty. */
  path?(typed: string): string;
  /** What the user may choose for a source, such as how its connection is secured. */
  readonly options?: readonly KindOption[];
  /** The DNS-SD service types that it announces, such as `_shelly._tcp`. */
  readonly services?: readonly string[];
  /** Tells by the records alone whether the announcement is one of its own. */
  matchAnnouncement?(announcement: ServiceAnnouncement): FoundDevice | undefined;
  /** Tells whether such a device is at the address, by reading without credentials. It may also reject for no. */
  recognise(context: DeviceContext, signal: AbortSignal): Promise<FoundDevice | undefined>;
  /** Adds each Thing, and changes nothing on the device. Rejects with `unauthorized` if the device is locked. */
  describe(context: DescribeContext, signal: AbortSignal): Promise<void>;
  /** One try at getting credentials. Undefined while the user has not yet pressed the device's button. */
  pair?(context: DeviceContext, signal: AbortSignal): Promise<Secrets | undefined>;
  /** The ms between descriptions when nothing prompts one. The default is a minute. */
  readonly interval?: number;
  /** A source keeps the connection that it described by, to hear of changes. For servers, never for small devices. */
  readonly keepsConnection?: boolean;
  /**
   * An impostor learns nothing of the credentials, so a new address is followed without asking the user. With `by-peer`,
   * that holds only where a `tw:peer` is known from before.
   */
  readonly provesIdentity?: boolean | 'by-peer';
}

/** A drop-down in the source's dialog and in the Add box. */
export interface KindOption {
  /** Its key in the `options` of a `wot-source`, and of the context. */
  readonly name: string;
  readonly label: string;
  readonly hint?: string;
  /** The first is the default. */
  readonly choices: readonly { readonly value: string; readonly label: string }[];
}

export interface ServiceAnnouncement {
  /** One of the kind's `services`. */
  readonly service: string;
  /** The instance's name, without the service type. */
  readonly name: string;
  readonly host: string;
  readonly port: number;
  /** By lower-case key. */
  readonly txt: ReadonlyMap<string, string>;
}

export interface FoundDevice {
  /** As in `tw:device`: the kind's name, a colon, and what tells the device from others, such as its MAC. */
  readonly device?: string | undefined;
  readonly title: string;
  /** It needs credentials. An announcement that says so is not followed. */
  readonly isLocked?: boolean;
  /** Those of the kind's credentials that this device needs. The default is all. */
  readonly credentials?: readonly (keyof Secrets)[] | undefined;
  /** Where these differ from the announced port and from what `origin` makes of it. */
  readonly scheme?: string;
  readonly port?: number;
  /** For a kind that has a `path`. */
  readonly path?: string;
}

export interface DeviceContext extends BaseContext, DeviceTransports {
  /** The device's origin, and its path if the kind has one. */
  readonly url: string;
  readonly credentials: Readonly<Secrets>;
  /** The value of each of the kind's `options`: what the source has chosen, or else the default. */
  readonly options: Readonly<Record<string, string>>;
  /** It was found by mDNS. There are no credentials; contact only the IP address in `url`, and share no connection. */
  readonly isAnnounced: boolean;
  /** The device that is expected there, as in `tw:device`, if an announcement or the source names it. */
  readonly device: string | undefined;
  /**
   * Reads once by a Modbus form, on the connection that nodes use too, and in turn with them. `target` is the href's
   * path and query, and `terms` are the form's other members, such as `modv:type`.
   */
  readModbus(target: string, terms: JsonObject, signal: AbortSignal): Promise<unknown>;
  /** The connection that nodes use too, or a new one. It is given back when the call that got this context ends. */
  connect<Connection extends DeviceConnection>(
    protocol: DeviceProtocol<Connection>,
    peer?: JsonObject,
  ): Promise<Connection>;
}

export interface DescribeContext extends DeviceContext {
  /** The TDs of the last description that succeeded. */
  readonly previous: readonly JsonObject[];
  /** The `tw:peer` of a deployed Thing of the source, or from before a move. The device must match it. */
  readonly peer: Readonly<JsonObject> | undefined;
  /** The most Things that a source may list, from `wot.limits.thingsPerSource`. */
  readonly maxThings: number;
  /** The same for each description, and aborted when the source stops. */
  readonly stopped: AbortSignal;
  /** Shows the user how far it is. A description has 15 s, which each call renews, up to 10 minutes in all. */
  progress(text: string): void;
  /** The TD is kept, so do not change it afterwards. Await it, so that a long list does not hold up the flows. */
  add(td: JsonObject, details?: { readonly available?: boolean }): Promise<void>;
  /** One entry cannot be used. The user sees it under the source. */
  refuse(name: string, error: Error): void;
}
