import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../errors';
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

/** One source's word, under one of its keys, that it has a Thing. */
export interface RegistryEntry {
  readonly id: string;
  readonly source: string;
  readonly discovered: DiscoveredTd;
  readonly made: number;
  readonly standing: SourceAvailability;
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
  return Boolean(a.byMulticast) === Boolean(b.byMulticast) && a.available === b.available && sameDescription(a, b);
}

/**
 * Whether another source has had news of the Thing since this one fell silent. An announcement is no such news to a
 * source with credentials, since a stranger's TD could put them to other uses.
 */
function isOutdated({ source, discovered, standing }: RegistryEntry, claims: readonly RegistryEntry[]): boolean {
  const { silentSince } = standing;
  if (silentSince === undefined || discovered.byMulticast) return false;
  const news = claims.filter((other) => other.source !== source && other.made > silentSince);
  return news.some((other) => !other.discovered.byMulticast || !standing.hasCredentials());
}

/**
 * The claim to use. A configured source beats multicast, and one with credentials beats one without, since the Thing
 * may need them. Among announcements the newest wins: the Thing has moved.
 */
function bestOf(claims: readonly RegistryEntry[]): RegistryEntry | undefined {
  if (claims.length < 2) return claims[0];
  const configured = claims.filter((claim) => !claim.discovered.byMulticast && !isOutdated(claim, claims));
  const announced = claims.findLast(({ discovered }) => discovered.byMulticast);
  return configured.find(({ standing }) => standing.hasCredentials()) ?? configured[0] ?? announced;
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

function knownThing(claim: RegistryEntry, sources: readonly string[]): KnownThing {
  return {
    ...claim.discovered,
    id: claim.id,
    title: titleOf(claim.discovered.document),
    source: claim.source,
    sources,
    get thing(): Thing {
      const thing = normalised.get(claim) ?? normaliseSafely(claim);
      normalised.set(claim, thing);
      return thing;
    },
  };
}

interface RegisteredThing {
  readonly claims: readonly RegistryEntry[];
  readonly inUse: RegistryEntry;
  readonly known: KnownThing;
}

/** Every Thing that any source has, once. */
export class Registry implements KnownThings {
  private readonly entries = new Map<string, RegisteredThing>();
  /** By id, and under `undefined` those of every Thing. */
  private readonly listeners = new Map<string | undefined, Set<RegistryListener>>();
  private readonly discoveredListeners = new Set<(known: KnownThing) => void>();

  constructor(private readonly warn: (text: string) => void) {}

  get(id: string): KnownThing | undefined {
    return this.entries.get(id)?.known;
  }

  *all(): Iterable<KnownThing> {
    for (const { known } of this.entries.values()) yield known;
  }

  watch(listener: RegistryListener, id?: string): () => void {
    const own: RegistryListener = (change, known) => listener(change, known);
    const listeners = this.listeners.get(id) ?? new Set();
    this.listeners.set(id, listeners.add(own));
    return () => {
      if (listeners.delete(own) && listeners.size === 0) this.listeners.delete(id);
    };
  }

  watchDiscovered(listener: (known: KnownThing) => void): () => void {
    this.discoveredListeners.add(listener);
    return () => void this.discoveredListeners.delete(listener);
  }

  /** Makes a claim, in place of an earlier one of the same Thing if there is one. */
  add(claim: RegistryEntry, earlier?: RegistryEntry): void {
    const claims = this.entries.get(claim.id)?.claims ?? [];
    const others = claims.filter((other) => other !== earlier);
    if (!earlier || claim.discovered.byMulticast) this.settle(claim.id, [...others, claim]);
    // A source that changes its TD knows more than those that do not.
    else if (!sameDescription(earlier.discovered, claim.discovered)) this.settle(claim.id, [claim, ...others]);
    else this.settle(claim.id, claims.with(claims.indexOf(earlier), claim));
  }

  /** The standing of a claim's source has changed. */
  review({ id }: RegistryEntry): void {
    const claims = this.entries.get(id)?.claims ?? [];
    if (claims.length > 1) this.settle(id, claims);
  }

  remove(claim: RegistryEntry): void {
    this.settle(claim.id, this.entries.get(claim.id)?.claims.filter((other) => other !== claim) ?? []);
  }

  private settle(id: string, claims: readonly RegistryEntry[]): void {
    const before = this.entries.get(id);
    const best = bestOf(claims);
    if (!best) {
      this.entries.delete(id);
      if (before) this.tell('removed', before.known);
      return;
    }
    // Whoever filters by a source of their own must not be given a stranger's TD.
    const vouching = best.discovered.byMulticast ? claims.filter(({ discovered }) => discovered.byMulticast) : claims;
    const sources = [...new Set(vouching.map(({ source }) => source))].sort();
    const unchanged =
      before?.inUse.source === best.source && sameDiscoveredTd(before.inUse.discovered, best.discovered);
    if (unchanged && isDeepStrictEqual(sources, before.known.sources)) {
      this.entries.set(id, { ...before, claims });
      return;
    }
    const inUse = unchanged ? before.inUse : best;
    const known = knownThing(inUse, sources);
    this.entries.set(id, { claims, inUse, known });
    if (unchanged) for (const listener of this.discoveredListeners) this.safely(() => listener(known));
    else this.tell(before ? 'updated' : 'added', known);
  }

  private tell(change: Change, known: KnownThing): void {
    for (const id of [known.id, undefined]) {
      const listeners = this.listeners.get(id);
      if (!listeners) continue;
      // Whoever starts to watch during this change has already seen it.
      for (const listener of [...listeners]) if (listeners.has(listener)) this.safely(() => listener(change, known));
    }
  }

  private safely(call: () => void): void {
    try {
      call();
    } catch (error) {
      this.warn(`A change of a discovered Thing could not be handled: ${messageOf(error)}`);
    }
  }
}
