// The last known state of a controller, with its lists of names.
import { type ConnectionContext, isObject, numberAt, WotError } from '../../index';
import type { WledControl } from './control';
import { controlsOf } from './controls';
import { fetchOverview, fetchPresets, fetchStatus, type WledOverview } from './json-api';
import { NO_PRESETS, type WledNames } from './names';
import { hasRestarted, mainSegmentOf, statusOf, type WledStatus } from './status';

/** The ms after which a file of presets that could not be read is tried again. */
const PRESETS_RETRY = 60_000;

/** These change when the effects or palettes do. */
const looksStampOf = ({ info }: WledStatus): string =>
  JSON.stringify([info.ver, info.vid, info.fxcount, info.palcount, info.cpalcount, info.umpalcount]);
const presetsStampOf = ({ info }: WledStatus): string => String(numberAt(info.fs, 'pmt'));

/** It changes when the TD may. */
function layoutOf(status: WledStatus): string {
  const segments = status.segments.map(({ state: _state, ...rest }) => rest);
  return JSON.stringify([
    status.name,
    segments,
    mainSegmentOf(status)?.id,
    looksStampOf(status),
    presetsStampOf(status),
  ]);
}

export class WledMirror {
  status: WledStatus;
  /** By `performance.now()`. */
  updatedAt = performance.now();
  private names: WledNames;
  private looksStamp: string | undefined;
  private presetsStamp: string | undefined;
  private presetsExpire = Infinity;
  /** Whether it has `/json/si`. */
  private servesStatus = true;
  private table: Map<string, WledControl> | undefined;

  constructor(
    private readonly context: ConnectionContext,
    { status, looks }: WledOverview,
  ) {
    this.status = status;
    this.names = { ...looks, ...NO_PRESETS };
    this.looksStamp = looksStampOf(status);
  }

  get controls(): Map<string, WledControl> {
    return (this.table ??= controlsOf(this.status, this.names));
  }

  /** Their names are needed only while one is active. */
  get needsPresets(): boolean {
    const isActive = ['ps', 'pl'].some((member) => (numberAt(this.status.state, member) ?? 0) > 0);
    return isActive && (this.presetsStamp !== presetsStampOf(this.status) || performance.now() > this.presetsExpire);
  }

  get hasCurrentNames(): boolean {
    return this.looksStamp === looksStampOf(this.status) && !this.needsPresets;
  }

  take(status: WledStatus): void {
    const before = this.status;
    if (status.mac !== before.mac) {
      const error = new WotError('unreachable', 'another controller has this address now', { unsent: true });
      this.context.lost(error);
      throw error;
    }
    this.status = status;
    this.updatedAt = performance.now();
    this.table = undefined;
    // The time of the presets' file is not kept through a restart.
    if (hasRestarted(before, status)) this.looksStamp = this.presetsStamp = undefined;
    if (layoutOf(status) !== layoutOf(before)) this.context.outdated();
  }

  /** From the reply to a command, which has no `info`. */
  takeState(state: unknown): void {
    const status = isObject(state) && 'on' in state && statusOf({ state, info: this.status.info });
    if (status) this.take(status);
  }

  /** Fetches the state, and with `withLooks` the effects and palettes, whether they seem to have changed or not. */
  async update(signal: AbortSignal, withLooks = false): Promise<void> {
    const asksForStatus = !withLooks && this.servesStatus;
    const status = asksForStatus ? await fetchStatus(this.context, signal) : undefined;
    if (asksForStatus && !status) this.servesStatus = false;
    if (status) this.take(status);
    if (status && this.looksStamp === looksStampOf(status)) return;
    const overview = await fetchOverview(this.context, signal);
    this.take(overview.status);
    this.looksStamp = looksStampOf(overview.status);
    this.rename(overview.looks);
  }

  /** A file that cannot be read leaves the names as they were. */
  async updatePresets(): Promise<void> {
    const stamp = presetsStampOf(this.status);
    const presets = await fetchPresets(this.context);
    this.presetsStamp = stamp;
    this.presetsExpire = presets ? Infinity : performance.now() + PRESETS_RETRY;
    if (presets) this.rename(presets);
  }

  private rename(lists: Partial<WledNames>): void {
    this.names = { ...this.names, ...lists };
    this.table = undefined;
  }
}
