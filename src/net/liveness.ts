// Checks that a subscribed device is still there: after a time of silence, and once for all its subscriptions.
import { toWotError, WotError, withoutStack } from '../errors';
import { type Address, authorityOf } from '../support/address';
import type { Abort } from './abort';
import { silenceOf } from './connection';
import { Deadline, LONGEST_DELAY } from './deadline';
import { unlessAborted } from './unless-aborted';

export const DEFAULT_HEARTBEAT = 30_000;

/** `wot.heartbeat` of `settings.js` changes it, so read it where it applies. */
export const livenessDefaults = { heartbeat: DEFAULT_HEARTBEAT };

/** The least ms between two checks that `checkLiveness` causes. */
const SUSPICION_INTERVAL = 1_000;
const NOT_WATCHED = withoutStack(new WotError('unreachable', 'the subscription was closed', { local: true }));

/** A subscription, or a connection that carries some. */
export interface Watched {
  /** The ms of silence after which the device is checked; 0 for never. */
  readonly heartbeat: number;
  /** The ms that a probe may take. */
  readonly timeout: number;
  /**
   * Resolves if the device runs and still has this subscription. Only the oldest at an address is probed: if that one
   * is intact, the device has not restarted since any of the others began.
   */
  probe(abort: Abort): Promise<unknown>;
  /** Called at a sign of a restart, on each that began before the sign. For one whose probe cannot show a restart. */
  suspected?(): void;
  /** A probe at its address failed. The watch has stopped. */
  lost(error: WotError): void;
}

export class LivenessWatch {
  /** These three are by `performance.now()`. */
  readonly since = performance.now();
  heardAt = this.since;
  /** The ms of silence that are normal for now. */
  quietFor: number;

  constructor(
    private readonly monitor: LivenessMonitor,
    readonly watched: Watched,
  ) {
    this.quietFor = watched.heartbeat;
  }

  /**
   * Call when something arrives on the subscription itself; a reply to another request does not show that it is intact.
   * `quietFor` replaces the heartbeat until the next call, where the protocol says when to expect more.
   */
  heard(quietFor = this.watched.heartbeat): void {
    const isSooner = quietFor < this.quietFor;
    this.heardAt = performance.now();
    this.quietFor = quietFor;
    if (isSooner) this.monitor.expectBy(this);
  }

  /** Call when `watched.heartbeat` has changed. */
  heartbeatChanged(): void {
    this.quietFor = this.watched.heartbeat;
    this.monitor.expectBy(this);
  }

  stop(): void {
    this.monitor.remove(this);
  }
}

const monitors = new Map<string, LivenessMonitor>();

class LivenessMonitor {
  /** Oldest first. */
  private readonly watches = new Set<LivenessWatch>();
  private timer: NodeJS.Timeout | undefined;
  private dueAt = Infinity;
  private probe: { readonly watch: LivenessWatch; readonly deadline: Deadline } | undefined;
  /** The time of the latest sign of a restart that no check has dealt with yet. */
  private suspectedAt: number | undefined;
  private suspicionCheckedAt = -Infinity;
  /** A probe is due unless all are known to have been intact at this time. */
  private verifyAt = -Infinity;

  constructor(private readonly address: Address) {}

  add(watched: Watched): LivenessWatch {
    const watch = new LivenessWatch(this, watched);
    this.watches.add(watch);
    this.expectBy(watch);
    return watch;
  }

  remove(watch: LivenessWatch): void {
    if (!this.watches.has(watch)) return;
    const intactUntil = this.oldest === watch ? this.intactUntil() : -Infinity;
    this.watches.delete(watch);
    const { oldest } = this;
    // What it showed about the others stays true.
    if (oldest) oldest.heardAt = Math.max(oldest.heardAt, intactUntil);
    if (this.probe?.watch === watch) this.probe.deadline.abort(NOT_WATCHED);
    if (this.watches.size > 0) return;
    clearTimeout(this.timer);
    monitors.delete(authorityOf(this.address));
  }

  expectBy(watch: LivenessWatch): void {
    const { oldest } = this;
    if (oldest && watch.watched.heartbeat > 0) this.wakeBy(oldest.heardAt + watch.quietFor);
  }

  suspect(): void {
    this.suspectedAt = performance.now();
    this.wakeBy(this.suspicionDueAt());
  }

  private get oldest(): LivenessWatch | undefined {
    return this.watches.values().next().value;
  }

  private wakeBy(time: number): void {
    if (this.probe || time >= this.dueAt || this.watches.size === 0) return;
    clearTimeout(this.timer);
    this.dueAt = time;
    const delay = Math.ceil(Math.max(time - performance.now(), 0));
    this.timer = setTimeout(() => this.wake(), Math.min(delay, LONGEST_DELAY));
  }

  private wake(): void {
    const now = performance.now();
    const { suspectedAt } = this;
    if (suspectedAt !== undefined && this.suspicionDueAt() <= now) {
      this.suspectedAt = undefined;
      this.suspicionCheckedAt = now;
      this.verifyAt = suspectedAt;
      for (const watch of [...this.watches])
        if (watch.since < suspectedAt && this.watches.has(watch)) watch.watched.suspected?.();
    }
    clearTimeout(this.timer);
    this.dueAt = Infinity;
    const { oldest } = this;
    const probeDueAt = this.probeDueAt();
    if (oldest && probeDueAt <= now) void this.check(oldest);
    else this.wakeBy(Math.min(probeDueAt, this.suspicionDueAt()));
  }

  private suspicionDueAt(): number {
    return this.suspectedAt === undefined ? Infinity : this.suspicionCheckedAt + SUSPICION_INTERVAL;
  }

  private probeDueAt(): number {
    const intactUntil = this.intactUntil();
    if (intactUntil < this.verifyAt) return this.verifyAt;
    let quietFor = Infinity;
    for (const watch of this.watches) if (watch.watched.heartbeat > 0) quietFor = Math.min(quietFor, watch.quietFor);
    return intactUntil + quietFor;
  }

  /** The latest time at which all were known to be intact. One that began after a restart says nothing of older ones. */
  private intactUntil(): number {
    let time: number | undefined;
    for (const { since, heardAt } of this.watches) if (since <= (time ?? since)) time = Math.max(time ?? 0, heardAt);
    return time ?? Infinity;
  }

  private async check(watch: LivenessWatch): Promise<void> {
    const startedAt = performance.now();
    const deadline = new Deadline(watch.watched.timeout, () => silenceOf(this.address, false));
    this.probe = { watch, deadline };
    try {
      await unlessAborted(watch.watched.probe(deadline), deadline);
      watch.heardAt = performance.now();
    } catch (error) {
      const isHeard = this.intactUntil() > startedAt;
      if (deadline.reason !== NOT_WATCHED && !isHeard) this.loseAll(toWotError(error, 'unreachable'), startedAt);
    }
    deadline.clear();
    this.probe = undefined;
    this.wakeBy(Math.min(this.probeDueAt(), this.suspicionDueAt()));
  }

  /** Those that began during the probe have reached the device since. */
  private loseAll(error: WotError, before: number): void {
    for (const watch of [...this.watches]) {
      if (watch.since > before || !this.watches.has(watch)) continue;
      watch.stop();
      watch.watched.lost(error);
    }
  }
}

/** Call once the subscription is established. */
export function watchLiveness(address: Address, watched: Watched): LivenessWatch {
  const key = authorityOf(address);
  const monitor = monitors.get(key) ?? new LivenessMonitor(address);
  monitors.set(key, monitor);
  return monitor.add(watched);
}

/** Checks the subscriptions at an address now, whatever their heartbeat: after a failed request or an announcement. */
export function checkLiveness(address: Address): void {
  monitors.get(authorityOf(address))?.suspect();
}
