import type { MqttMessage } from '../bindings/mqtt/subscriber';
import type { Secrets } from '../security/security';
import type { Address } from '../support/address';
import type { JsonObject } from '../support/json';
import type { BaseContext } from './context';
import type { MqttClient } from './mqtt';

/** A kind of `wot-source`: what the editor asks for, and how to list the Things. */
export interface SourceKind {
  /** As in a source's `kind` field. */
  readonly name: string;
  /** In the dialog's list of kinds. */
  readonly label: string;
  /** Before the address in the sidebar. The default is `label`. */
  readonly shortLabel?: string;
  /** What the source's address is: a URL (the default), a path on this machine, or an MQTT broker with a topic. */
  readonly address?: 'url' | 'path' | 'broker';
  /** The placeholder of the address field. */
  readonly example?: string;
  /** The line below the address field. */
  readonly hint?: string;
  /** The same two for the topic, which is all that is asked for once a broker node is chosen. */
  readonly topic?: { readonly example: string; readonly hint: string };
  /** The credentials to ask for. */
  readonly credentials?: readonly (keyof Secrets)[];
  /** Whether the Add box should suggest this kind for an address, by its look alone. */
  matches?(address: Readonly<Pick<Address, 'scheme' | 'host' | 'port' | 'path'>>): boolean;
  /** For a broker: the retained topics that show that it carries this kind, by which the Add box suggests it. */
  readonly signs?: {
    readonly filters: readonly string[];
    /** The topic for the source's address, or undefined if the message is no such sign. */
    topicOf(message: MqttMessage): string | undefined;
  };
  /** Starts a source, which keeps trying by itself until it is stopped. */
  start(context: DiscoveryContext): { stop(): void } | undefined | void;
}

/** A key is the source's own name for a Thing. Calls after the source was stopped are ignored. */
export interface DiscoveryContext extends BaseContext {
  /** The source's address. */
  readonly url: string;
  /** Those that the kind asks for, as far as the user gave them. */
  readonly credentials: Readonly<Secrets>;
  /** The most Things that a source may have. One more is reported to the user. */
  readonly maxThings: number;
  /**
   * Adds or updates a Thing. The TD is kept, so do not change it afterwards. `url` is where it can be read again, and
   * `available` is false for a device that is known not to answer, or that is `asleep`. A group of other Things is
   * listed only by a `wot-discover` with `everyKind`.
   */
  found(
    key: string,
    td: JsonObject,
    details?: {
      readonly url?: string;
      readonly available?: boolean;
      readonly asleep?: boolean;
      readonly isGroup?: boolean;
    },
  ): void;
  lost(key: string): void;
  /** One entry cannot be used. `found` or `lost` for the same key clears it. */
  refused(key: string, error: Error): void;
  /** The listing is complete. With `keys`, every other Thing of the source is lost. */
  ready(keys?: Iterable<string>): void;
  /** The source cannot list for now. It keeps its Things. */
  failed(error: Error): void;
  /** Parses JSON that lists Things. Throws for what is malformed, or too large for the memory that is left. */
  parseListing(json: Buffer | string): unknown;
  /** Connects to the broker at `url`, until the source stops. Outages are reported as the source's state. */
  connectMqtt(): MqttClient;
}
