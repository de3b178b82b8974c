import type { Thing } from '../td/thing';
import type { DiscoveredTd } from './source';

/** A Thing in the registry: its best TD, however many sources have it. A change makes a new object. */
export interface KnownThing extends DiscoveredTd {
  readonly id: string;
  readonly title: string;
  /** The source of the TD in use: a `wot-source` id, `mdns`, or `settings:<index>`. */
  readonly source: string;
  /** Every source that has it. */
  readonly sources: readonly string[];
  /**
   * Normalised on first use, since most Things of a large directory are only ever listed. It never throws: a TD that
   * cannot be normalised gives a Thing with no affordances and a finding that says why.
   */
  readonly thing: Thing;
}

export type Change = 'added' | 'updated' | 'removed';

export interface KnownThings {
  get(id: string): KnownThing | undefined;
  all(): Iterable<KnownThing>;
  /** Tells of later changes to every Thing, or to one. Returns the function that stops it. */
  watch(listener: (change: Change, known: KnownThing) => void, id?: string): () => void;
  /** Tells when only `sources` changed, which is no change of the Thing. For whoever filters by source. */
  watchDiscovered(listener: (known: KnownThing) => void): () => void;
  /** Tells when a Thing has announced itself by mDNS and then served its TD, which it does after a restart. */
  watchAnnouncements(id: string, listener: () => void): () => void;
}
