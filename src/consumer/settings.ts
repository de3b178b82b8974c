import type { WotError } from '../errors';
import type { Trace } from '../net/trace';
import type { Keyring } from '../security/keyring';
import type { Network } from '../net/network';

export interface Access {
  readonly keyring: Keyring;
  readonly network: Network;
}

/** How one Thing is consumed. The meanings are those of a `wot-thing`'s fields. */
export interface ConsumerSettings {
  readonly protocol: string;
  readonly timeout: number;
  readonly heartbeat: number;
  readonly pause: number;
  readonly concurrency: number;
  readonly validation: 'outgoing' | 'both' | 'off';
  readonly lenient: boolean;
  /** The credentials and TLS settings that may be used at an address. */
  readonly accessTo: (url: string) => Access;
  /** The same as in each `Network` that `accessTo` gives. */
  readonly trace?: Trace | undefined;
  /** Hears of each error that a caller or watcher is given, with the affordances that it is about. */
  readonly onError?: (error: WotError, verb: string, names: readonly string[]) => void;
  /** For what is wrong with a TD but does not stop it from working. */
  readonly warn: (text: string) => void;
  /** Takes every secret that `accessTo` can give out of a text. */
  readonly redact: (text: string) => string;
  /** As `redact`, but for an address that must still work: it leaves what only looks like a key of the environment. */
  readonly redactCredentials?: (text: string) => string;
}
