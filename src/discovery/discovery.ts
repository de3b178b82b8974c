import type { LookupFunction } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import { onIntegrationChange } from '../api/registry';
import { messageOf, toWotError } from '../errors';
import type { Network } from '../net/network';
import type { Trace } from '../net/trace';
import { KeyedListeners, Listeners } from '../support/listeners';
import { AnnouncedDevices } from './announced-devices';
import { deviceKind } from './device-kinds';
import { intervals } from './intervals';
import type { KnownThings } from './known-thing';
import { SourceStore, type RefusedEntry } from './source-store';
import { Resolver } from './mdns/resolver';
import { Registry } from './registry';
import { type DiscoverySettings, mdnsSettings, sourceSettings } from './settings';
import type { DeviceSource, LockedDevice, Source, SourceSink, SourceState } from './source';
import { SourceLocation, type SourceUser } from './source-moves';
import {
  hasOwnOptions,
  moveWarning,
  type SourceSettings,
  startByKind,
  urlOf,
  warningFor,
  withoutCredentials,
} from './source-settings';

/** The current state of a source. mDNS is one too, with the id and kind `mdns`. */
export interface SourceReport extends SourceSettings {
  readonly id: string;
  /** Completed, so that its origin is that of the Things which may use the source's credentials. */
  readonly url: string;
  /** Where its device was announced, while its credentials keep it from following. */
  readonly moved?: string | undefined;
  readonly state: SourceState;
  /** How far a listing that is under way has come, as untrusted text. */
  readonly progress?: string | undefined;
  readonly count: number;
  readonly refused: readonly RefusedEntry[];
}

interface DiscoveryOptions {
  readonly warn: (text: string) => void;
  /** For the sources that have no node. */
  readonly traceFor?: (label: string, url: string) => Trace;
}

interface Slot {
  readonly settings: SourceSettings;
  readonly store: SourceStore;
  readonly start: (sink: SourceSink, location: SourceLocation | undefined) => Source;
  /** The deployed Things that name it. */
  readonly users: () => Iterable<SourceUser>;
  source?: Source;
  /** For a kind that is one device. */
  location?: SourceLocation | undefined;
  /** Set once the source is removed, while its Things wait for it to come back. */
  leaving?: NodeJS.Timeout;
}

/** A long listing changes its count thousands of times a second; listeners hear of it this often. */
const REPORT_INTERVAL = 100;

/** Every source, feeding one registry. */
export class Discovery {
  readonly things: KnownThings;
  readonly devices = new AnnouncedDevices();
  readonly lookup: LookupFunction;
  private readonly warn: (text: string) => void;
  private readonly traceFor: DiscoveryOptions['traceFor'];
  private readonly registry: Registry;
  private readonly resolver = new Resolver();
  private readonly slots = new Map<string, Slot>();
  private readonly listeners = new Listeners<[id: string]>();
  private readonly users = new Map<string, Set<SourceUser>>();
  private readonly userListeners = new KeyedListeners<string>();
  private readonly reports = new Map<string, NodeJS.Timeout>();
  private stopFollowingKinds: (() => void) | undefined;

  constructor({ warn, traceFor }: DiscoveryOptions) {
    this.traceFor = traceFor;
    this.warn = warn;
    this.things = this.registry = new Registry(warn);
    this.lookup = this.resolver.lookup;
    this.devices.watch((announced) => {
      for (const [id, slot] of this.slots) {
        if (slot.location?.noteAnnouncement(announced, slot.source as DeviceSource | undefined)) this.report(id);
      }
    });
  }

  start(settings: DiscoverySettings = {}): void {
    const mdns = mdnsSettings(settings.mdns, this.warn);
    const networkFor = (label: string, url = ''): Network => ({
      lookup: this.lookup,
      trace: this.traceFor?.(label, url),
    });
    if (mdns) {
      const { startMdns } = require('./mdns/source') as typeof import('./mdns/source');
      const network = networkFor('mDNS');
      const { resolver, devices, warn } = this;
      const options = { settings: mdns, resolver, devices, warn, trace: network.trace };
      this.run('mdns', withoutCredentials('mdns', '', network), (sink) => startMdns(sink, options));
    }
    sourceSettings(settings.sources, this.warn).forEach(({ kind, url }, index) => {
      const label = `Source ${index + 1} in settings.js`;
      const warn = (text: string): void => this.warn(`${label}: ${text}`);
      this.addSource(`settings:${index}`, withoutCredentials(kind, url, networkFor(label, url)), warn);
    });
  }

  /**
   * Returns the function that removes the source. One that cannot start is `failed`; nothing is thrown. `warn` hears
   * of each outage once.
   */
  addSource(id: string, settings: SourceSettings, warn?: (text: string) => void): () => void {
    this.followKinds();
    let isFailing = false;
    let toldOfMove: string | undefined;
    const stopWatching = this.watchSources((changed) => {
      const { state, moved } = (changed === id && this.sourceOf(id)) || {};
      if (moved !== undefined && moved !== toldOfMove) warn?.(moveWarning((toldOfMove = moved)));
      if (state?.state === 'failed' && !isFailing) warn?.(warningFor(settings, state.error));
      if (state && state.state !== 'listing') isFailing = state.state === 'failed';
    });
    const remove = this.run(id, settings, (sink, location) => startByKind(settings, sink, location));
    return () => {
      stopWatching();
      remove();
    };
  }

  sourceOf(id: string): SourceReport | undefined {
    const slot = this.slots.get(id);
    if (!slot || slot.leaving) return undefined;
    const { settings, store, location } = slot;
    const refused = store.refusedEntries.filter(({ locked }) => !locked || !this.isUnlocked(locked));
    const url = location?.url ?? urlOf(settings);
    const { current: state, progressText: progress, count } = store;
    return { id, ...settings, url, moved: location?.waiting, state, progress, count, refused };
  }

  /** For a deployed Thing that names the source, which need not run yet. Returns the function that ends the use. */
  useSource(id: string, user: SourceUser, changed: () => void): () => void {
    const users = this.users.get(id) ?? new Set();
    const stopListening = this.userListeners.add(id, changed);
    this.users.set(id, users.add(user));
    if (this.slots.get(id)?.location) this.report(id);
    return () => {
      stopListening();
      if (users.delete(user) && users.size === 0) this.users.delete(id);
    };
  }

  sources(): SourceReport[] {
    return [...this.slots.keys()].flatMap((id) => this.sourceOf(id) ?? []);
  }

  /** Tells, with its id, that a source came or went, or that its state, count or refused entries changed. */
  watchSources(listener: (id: string) => void): () => void {
    return this.listeners.add((id) => {
      try {
        listener(id);
      } catch (error) {
        this.warn(`A change of a source could not be handled: ${messageOf(error)}`);
      }
    });
  }

  stop(): void {
    this.stopFollowingKinds?.();
    this.stopFollowingKinds = undefined;
    for (const [id, slot] of this.slots) {
      halt(slot);
      this.drop(id, slot);
    }
    for (const timer of this.reports.values()) clearTimeout(timer);
    this.reports.clear();
  }

  private run(id: string, settings: SourceSettings, start: Slot['start']): () => void {
    const earlier = this.slots.get(id);
    const store = this.storeFor(id, settings);
    const isSame = store === earlier?.store && settings.device === earlier.settings.device;
    const users = (): Iterable<SourceUser> => this.users.get(id) ?? [];
    const slot: Slot = { settings, start, store, users, location: isSame ? earlier.location : undefined };
    this.slots.set(id, slot);
    launch(slot);
    this.report(id);
    return () => {
      if (this.slots.get(id) !== slot || slot.leaving) return;
      halt(slot);
      slot.leaving = setTimeout(() => this.drop(id, slot), intervals.redeploy).unref();
      this.report(id);
    };
  }

  /** A method of its own, so that the listener does not keep the first source's node alive. */
  private followKinds(): void {
    this.stopFollowingKinds ??= onIntegrationChange(({ sourceKinds = [], deviceKinds = [] }) => {
      for (const { name } of [...sourceKinds, ...deviceKinds]) this.restartKind(name);
    });
  }

  /** The kind was registered or unregistered, so its sources start, or fail and lose their Things. */
  private restartKind(kind: string): void {
    for (const slot of this.slots.values()) {
      if (slot.leaving || slot.settings.kind !== kind) continue;
      halt(slot);
      slot.store.clear();
      launch(slot);
    }
  }

  /** The same source under the same id takes over the Things that it had, so that a deploy does not remove and add them. */
  private storeFor(id: string, { kind, url, options }: SourceSettings): SourceStore {
    const earlier = this.slots.get(id);
    if (earlier) {
      halt(earlier);
      const { settings: old } = earlier;
      if (old.kind === kind && old.url === url && isDeepStrictEqual(old.options, options)) return earlier.store;
      this.drop(id, earlier);
    }
    // Its options are guarded against announcements as credentials are.
    const hasCredentials = (): boolean => {
      const settings = this.slots.get(id)?.settings;
      return Boolean(
        settings?.keyring.hasSecrets || settings?.network.tls?.key || (settings && hasOwnOptions(settings)),
      );
    };
    return new SourceStore(id, this.registry, () => this.report(id), hasCredentials);
  }

  private drop(id: string, slot: Slot): void {
    this.slots.delete(id);
    slot.store.clear();
  }

  private report(id: string): void {
    if (this.reports.has(id)) return;
    const tell = (): void => {
      this.reports.delete(id);
      const slot = this.slots.get(id);
      if (slot && !slot.leaving) {
        this.followMove(slot);
        traceState(slot);
      }
      this.listeners.emit(id);
      if (!slot?.location) return;
      this.userListeners.emit(id);
      // A source covers a locked device for as long as it runs.
      if (this.slots.get('mdns')?.store.refusedEntries.some(({ locked }) => locked)) this.report('mdns');
    };
    this.reports.set(id, setTimeout(tell, REPORT_INTERVAL).unref());
  }

  private isUnlocked(locked: LockedDevice): boolean {
    return [...this.slots.values()].some(({ location, leaving }) => !leaving && location?.covers(locked));
  }

  private followMove(slot: Slot): void {
    const { settings, store, location } = slot;
    if (!location) return;
    const { url } = location;
    location.review(this.devices, {
      state: store.current,
      source: slot.source as DeviceSource | undefined,
      hasCredentials: store.hasCredentials(),
      trustMoves: settings.trustMoves === true,
    });
    if (location.url === url) return;
    halt(slot);
    launch(slot);
  }
}

function traceState({ settings, store }: Slot): void {
  const { trace } = settings.network;
  if (!trace?.enabled) return;
  const { current, count, refusedEntries, progressText } = store;
  const state =
    current.state === 'failed' ? `failed: ${current.error.message}` : `${current.state}, with ${count} Things`;
  if (progressText !== undefined) return trace.log('state', `${state}; ${progressText}`);
  const last = refusedEntries.at(-1);
  trace.log(
    'state',
    last ? `${state}; ${refusedEntries.length} refused, the last ${last.key}: ${last.error.message}` : state,
  );
}

function launch(slot: Slot): void {
  const { settings } = slot;
  const { kind, device } = settings;
  slot.location = deviceKind(kind) && (slot.location ?? new SourceLocation(kind, urlOf(settings), device, slot.users));
  try {
    slot.source = slot.start(slot.store, slot.location);
  } catch (error) {
    slot.store.state({ state: 'failed', error: toWotError(error, 'invalid-td') });
  }
}

function halt(slot: Slot): void {
  clearTimeout(slot.leaving);
  slot.source?.stop();
  slot.source = undefined;
  slot.store.handOver();
}
