import { isDeepStrictEqual } from 'node:util';
import { toWotError, WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { thingIdOf } from '../td/identity';
import { checkAdmission } from './admission';
import { intervals } from './intervals';
import { type RegistryEntry, type Registry, sameDiscoveredTd, type SourceAvailability } from './registry';
import type { DiscoveredTd, LockedDevice, SourceSink, SourceState } from './source';

export interface RefusedEntry {
  readonly key: string;
  readonly error: WotError;
  readonly url: string | undefined;
  readonly locked: LockedDevice | undefined;
}

/** More refused entries than this tell a user nothing new. */
const MOST_REFUSALS = 1_000;
/** Listeners hear of progress at most this often, in ms. */
const PROGRESS_INTERVAL = 500;
/** One entry stands for all the Things past the limit. */
const OVERFLOW_KEY = 'thingsPerSource';

/** What one source has reported. It outlives the source during a deploy, and so do its Things. */
export class SourceStore implements SourceSink, SourceAvailability {
  current: SourceState = { state: 'listing' };
  progressText: string | undefined;
  silentSince: number | undefined;
  private lastHeard = 0;
  private readonly entries = new Map<string, RegistryEntry>();
  private readonly refusals = new Map<string, RefusedEntry>();
  /** Keys from before a deploy that the source has not reported since. */
  private unconfirmed = new Set<string>();
  private confirmation: NodeJS.Timeout | undefined;
  private progressReport: NodeJS.Timeout | undefined;

  constructor(
    private readonly source: string,
    private readonly registry: Registry,
    private readonly changed: () => void,
    readonly hasCredentials: () => boolean,
  ) {}

  get count(): number {
    return this.entries.size;
  }

  get refusedEntries(): RefusedEntry[] {
    return [...this.refusals.values()];
  }

  found(key: string, { justAnnounced, ...discovered }: DiscoveredTd & { justAnnounced?: boolean }): void {
    const earlier = this.entries.get(key);
    if (!earlier && this.entries.size >= limits.thingsPerSource) {
      this.refused(OVERFLOW_KEY, new WotError('overloaded', `the number of Things is ${overLimit('thingsPerSource')}`));
      return;
    }
    let id: string;
    try {
      checkAdmission(discovered.document);
      id = thingIdOf(discovered.document, discovered.url);
    } catch (error) {
      this.lost(key);
      this.refused(key, toWotError(error, 'invalid-td'), discovered.url);
      return;
    }
    this.lastHeard = performance.now();
    if (this.silentSince !== undefined) this.silentSince = this.lastHeard;
    this.unconfirmed.delete(key);
    if (this.refusals.delete(key) || !earlier) this.changed();
    if (!earlier || !sameDiscoveredTd(earlier.discovered, discovered)) this.register(key, id, discovered);
    if (justAnnounced) this.registry.announced(id);
  }

  lost(key: string): void {
    const entry = this.entries.get(key);
    this.unconfirmed.delete(key);
    if (this.refusals.delete(key) || entry) this.changed();
    if (!entry) return;
    this.entries.delete(key);
    this.refusals.delete(OVERFLOW_KEY);
    this.registry.remove(entry);
  }

  retain(keys: ReadonlySet<string>): void {
    for (const key of [...this.entries.keys(), ...this.refusals.keys()]) {
      if (!keys.has(key) && key !== OVERFLOW_KEY) this.lost(key);
    }
  }

  refused(key: string, error: WotError, url?: string, locked?: LockedDevice): void {
    const earlier = this.refusals.get(key);
    const isKnown = earlier?.error.message === error.message && isDeepStrictEqual(earlier.locked, locked);
    if (earlier ? isKnown : this.refusals.size >= MOST_REFUSALS) return;
    this.refusals.set(key, { key, error, url, locked });
    this.changed();
  }

  state(state: SourceState): void {
    if (summary(state) !== summary(this.current)) this.changed();
    this.progress(undefined);
    this.current = state;
    if (state.state !== 'listing') this.noteSilence(state.state === 'failed');
    if (state.state !== 'ready') this.stopConfirming();
    else if (this.unconfirmed.size > 0) {
      this.confirmation ??= setTimeout(() => {
        for (const key of this.unconfirmed) this.lost(key);
      }, intervals.confirmation).unref();
    }
  }

  progress(text: string | undefined): void {
    if (text === this.progressText) return;
    this.progressText = text;
    const tell = (): void => {
      this.progressReport = undefined;
      this.changed();
    };
    this.progressReport ??= setTimeout(tell, PROGRESS_INTERVAL).unref();
  }

  /** The source has stopped. Its Things stay for the next one, which has to report them again. */
  handOver(): void {
    this.state({ state: 'listing' });
    this.refusals.clear();
    this.unconfirmed = new Set(this.entries.keys());
  }

  clear(): void {
    clearTimeout(this.progressReport);
    this.progressReport = undefined;
    this.stopConfirming();
    this.retain(new Set());
  }

  private register(key: string, id: string, discovered: DiscoveredTd): void {
    const earlier = this.entries.get(key);
    const entry = { id, source: this.source, discovered, foundAt: this.lastHeard, availability: this };
    this.entries.set(key, entry);
    if (earlier && earlier.id !== id) this.registry.remove(earlier);
    this.registry.add(entry, earlier?.id === id ? earlier : undefined);
  }

  private noteSilence(isSilent: boolean): void {
    if (!isSilent) this.lastHeard = performance.now();
    if (isSilent === (this.silentSince !== undefined)) return;
    this.silentSince = isSilent ? this.lastHeard : undefined;
    for (const entry of this.entries.values()) this.registry.review(entry);
  }

  private stopConfirming(): void {
    clearTimeout(this.confirmation);
    this.confirmation = undefined;
  }
}

function summary(state: SourceState): string {
  if (state.state === 'failed') return `failed ${state.error.message}`;
  return state.state === 'listing' ? `listing ${state.total}` : state.state;
}
