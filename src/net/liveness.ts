// Checks that a subscribed device is still there: after a time of silence, and once for all its subscriptions.
import { toWotError, WotError } from '../errors';
import { type Address, authorityOf } from '../support/address';
import type { Abort } from './abort';
import { silenceOf } from './connection';
import { Deadline } from './deadline';

export const DEFAULT_HEARTBEAT = 30_000;

/** `wot.heartbeat` of `settings.js` changes it, so read it where it applies. */
export const livenessDefaults = { heartbeat: DEFAULT_HEARTBEAT };

/** The least ms between two checks that `checkLiveness` causes. */
const SUSPICION_INTERVAL = 1_000;
const NOT_WATCHED = new WotError('unreachable', 'the subscription was closed', { local: true });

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
  /** Called on each when something suggests a restart, for one whose probe cannot show that by itself. */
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
   * Call when something arrives on the subscription itself; a reply to another request does not show that it stands.
   * `quietFor` replaces the heartbeat until the next call, where the protocol says when to expect more.
   */
  heard(quietFor = this.watched.heartbeat): void {
    const isSooner = quietFor < this.quietFor;
    this.heardAt = performance.now();
    this.quietFor = quietFor;
    if (isSooner) this.monitor.expectBy(this);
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
  private isSuspected = false;
  private suspectedAt = -Infinity;

  constructor(private readonly address: Address) {}

  add(watched: Watched): LivenessWatch {
    const watch = new LivenessWatch(this, watched);
    this.watches.add(watch);
    this.expectBy(watch);
    return watch;
  }

  remove(watch: LivenessWatch): void {
    if (!this.watches.delete(watch)) return;
    if (this.probe?.watch === watch) this.probe.deadline.abort(NOT_WATCHED);
    if (this.watches.size > 0) return;
    clearTimeout(this.timer);
    monitors.delete(authorityOf(this.address));
  }

  expectBy(watch: LivenessWatch): void {
    const [oldest] = this.watches;
    if (oldest && watch.watched.heartbeat > 0) this.wakeBy(oldest.heardAt + watch.quietFor);
  }

  suspect(): void {
    this.isSuspected = true;
    this.wakeBy(this.suspectedAt + SUSPICION_INTERVAL);
  }

  private wakeBy(time: number): void {
    if (this.probe || time >= this.dueAt) return;
    clearTimeout(this.timer);
    this.dueAt = time;
    this.timer = setTimeout(() => this.wake(), Math.ceil(Math.max(time - performance.now(), 0)));
  }

  private wake(): void {
    this.dueAt = Infinity;
    const [oldest] = this.watches;
    const due = this.nextCheck();
    if (oldest && due <= performance.now()) void this.check(oldest);
    else this.wakeBy(due);
  }

  private nextCheck(): number {
    let quietFor = Infinity;
    for (const watch of this.watches) if (watch.watched.heartbeat > 0) quietFor = Math.min(quietFor, watch.quietFor);
    return Math.min(this.intactUntil() + quietFor, this.isSuspected ? this.suspectedAt + SUSPICION_INTERVAL : Infinity);
  }

  /** The latest time at which all were known to stand. One that began after a restart says nothing of older ones. */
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
      if (this.isSuspected) {
        this.isSuspected = false;
        this.suspectedAt = startedAt;
        for (const { watched } of [...this.watches]) watched.suspected?.();
      }
      await new Promise((resolve, reject) => {
        if (deadline.reason) throw deadline.reason;
        deadline.on(reject);
        watch.watched.probe(deadline).then(resolve, reject);
      });
      watch.heardAt = performance.now();
    } catch (error) {
      const isHeard = this.intactUntil() > startedAt;
      if (deadline.reason !== NOT_WATCHED && !isHeard) this.loseAll(toWotError(error, 'unreachable'), startedAt);
    }
    deadline.clear();
    this.probe = undefined;
    if (this.watches.size > 0) this.wakeBy(this.nextCheck());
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

/** Call once the subscription stands. */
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
