import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../errors';
import { KeyedListeners, Listeners } from '../support/listeners';
import { titleOf } from '../td/identity';
import type { Thing } from '../td/thing';
import type { Change, KnownThing, KnownThings } from './known-thing';
import type { DiscoveredTd } from './source';

type RegistryListener = (change: Change, known: KnownThing) => void;

/** What decides between the sources of one Thing. */
export interface SourceAvailability {
  /** While the source is failing: when it last answered, by `performance.now`. */
  readonly silentSince: number | undefined;
  hasCredentials(): boolean;
}

/** One TD of one source, under the id of its Thing. */
export interface RegistryEntry {
  readonly id: string;
  readonly source: string;
  readonly discovered: DiscoveredTd;
  /** By `performance.now`. */
  readonly foundAt: number;
  readonly availability: SourceAvailability;
}

/** Directories rewrite `registration` at each renewal and retrieval, which is no change of the Thing. */
function sameDescription(a: DiscoveredTd, b: DiscoveredTd): boolean {
  return (
    a.url === b.url &&
    (a.document === b.document ||
      isDeepStrictEqual({ ...a.document, registration: null }, { ...b.document, registration: null }))
  );
}

export function sameDiscoveredTd(a: DiscoveredTd, b: DiscoveredTd): boolean {
  const flags = ['byMulticast', 'asleep', 'needsEveryKind'] as const;
  return flags.every((flag) => !a[flag] === !b[flag]) && a.available === b.available && sameDescription(a, b);
}

/**
 * Whether another source has found the Thing since this one began to fail. An announcement does not count against a
 * source with credentials, since anyone can announce a TD that would send them elsewhere.
 */
function isOutdated({ source, discovered, availability }: RegistryEntry, entries: readonly RegistryEntry[]): boolean {
  const { silentSince } = availability;
  if (silentSince === undefined || discovered.byMulticast) return false;
  const newer = entries.filter((other) => other.source !== source && other.foundAt > silentSince);
  return newer.some((other) => !other.discovered.byMulticast || !availability.hasCredentials());
}

/**
 * The entry to use. A configured source beats multicast, and one with credentials beats one without, since the Thing
 * may need them. Among announcements the newest wins: the Thing has moved.
 */
function bestOf(entries: readonly RegistryEntry[]): RegistryEntry | undefined {
  if (entries.length < 2) return entries[0];
  const configured = entries.filter((entry) => !entry.discovered.byMulticast && !isOutdated(entry, entries));
  const announced = entries.findLast(({ discovered }) => discovered.byMulticast);
  return configured.find(({ availability }) => availability.hasCredentials()) ?? configured[0] ?? announced;
}

function normaliseSafely({ id, discovered: { document, url } }: RegistryEntry): Thing {
  const { normalise } = require('../td/normalise') as typeof import('../td/normalise');
  try {
    return { ...normalise(document, { url }), id };
  } catch (error) {
    const empty = { '@context': 'https://www.w3.org/2022/wot/td/v1.1', id, title: titleOf(document), properties: {} };
    const findings = [{ severity: 'error' as const, pointer: '', message: messageOf(error) }];
    return { ...normalise(empty, { url }), document, findings };
  }
}

const normalised = new WeakMap<RegistryEntry, Thing>();

function knownThing(entry: RegistryEntry, sources: readonly string[]): KnownThing {
  return {
    ...entry.discovered,
    id: entry.id,
    title: titleOf(entry.discovered.document),
    source: entry.source,
    sources,
    get thing(): Thing {
      const thing = normalised.get(entry) ?? normaliseSafely(entry);
      normalised.set(entry, thing);
      return thing;
    },
  };
}

interface RegisteredThing {
  readonly entries: readonly RegistryEntry[];
  readonly inUse: RegistryEntry;
  readonly known: KnownThing;
}

/** Every Thing that any source has, once. */
export class Registry implements KnownThings {
  private readonly things = new Map<string, RegisteredThing>();
  /** By id, and under `undefined` those of every Thing. */
  private readonly listeners = new KeyedListeners<string | undefined, Parameters<RegistryListener>>();
  private readonly sourcesListeners = new Listeners<[KnownThing]>();
  private readonly announcementListeners = new KeyedListeners<string>();

  constructor(private readonly warn: (text: string) => void) {}

  get(id: string): KnownThing | undefined {
    return this.things.get(id)?.known;
  }

  *all(): Iterable<KnownThing> {
    for (const { known } of this.things.values()) yield known;
  }

  watch(listener: RegistryListener, id?: string): () => void {
    return this.listeners.add(id, this.guarded(listener));
  }

  watchDiscovered(listener: (known: KnownThing) => void): () => void {
    return this.sourcesListeners.add(this.guarded(listener));
  }

  watchAnnouncements(id: string, listener: () => void): () => void {
    return this.announcementListeners.add(id, this.guarded(listener));
  }

  announced(id: string): void {
    this.announcementListeners.emit(id);
  }

  /** Adds an entry, in place of an earlier one of the same Thing if there is one. */
  add(entry: RegistryEntry, earlier?: RegistryEntry): void {
    const entries = this.things.get(entry.id)?.entries ?? [];
    const others = entries.filter((other) => other !== earlier);
    if (!earlier || entry.discovered.byMulticast) this.choose(entry.id, [...others, entry]);
    // The source whose TD changed last has the newest, so it goes first.
    else if (!sameDescription(earlier.discovered, entry.discovered)) this.choose(entry.id, [entry, ...others]);
    else this.choose(entry.id, entries.with(entries.indexOf(earlier), entry));
  }

  /** The availability of an entry's source has changed. */
  review({ id }: RegistryEntry): void {
    const entries = this.things.get(id)?.entries ?? [];
    if (entries.length > 1) this.choose(id, entries);
  }

  remove(entry: RegistryEntry): void {
    this.choose(entry.id, this.things.get(entry.id)?.entries.filter((other) => other !== entry) ?? []);
  }

  private choose(id: string, entries: readonly RegistryEntry[]): void {
    const before = this.things.get(id);
    const best = bestOf(entries);
    if (!best) {
      this.things.delete(id);
      if (before) this.emit('removed', before.known);
      return;
    }
    // A flow that filters by a configured source must not get a TD that was only announced.
    const listed = best.discovered.byMulticast ? entries.filter(({ discovered }) => discovered.byMulticast) : entries;
    const sources = [...new Set(listed.map(({ source }) => source))].sort();
    const unchanged =
      before?.inUse.source === best.source && sameDiscoveredTd(before.inUse.discovered, best.discovered);
    if (unchanged && isDeepStrictEqual(sources, before.known.sources)) {
      this.things.set(id, { ...before, entries });
      return;
    }
    const inUse = unchanged ? before.inUse : best;
    const known = knownThing(inUse, sources);
    this.things.set(id, { entries, inUse, known });
    if (unchanged) this.sourcesListeners.emit(known);
    else this.emit(before ? 'updated' : 'added', known);
  }

  private emit(change: Change, known: KnownThing): void {
    for (const id of [known.id, undefined]) this.listeners.emit(id, change, known);
  }

  /** One listener that throws must not keep a change from the others. */
  private guarded<Args extends unknown[]>(listener: (...args: Args) => void): (...args: Args) => void {
    return (...args) => {
      try {
        listener(...args);
      } catch (error) {
        this.warn(`A change of a discovered Thing could not be handled: ${messageOf(error)}`);
      }
    };
  }
}
