// Probing for a name, and giving it up to a host that holds it (RFC 6762, 8 and 9).
import { randomBytes } from 'node:crypto';

const PROBES = 3;
const PROBE_INTERVAL = 250;
const AFTER_LOST_TIE = 1_000;
const MOST_CONFLICTS = 15;
const CONFLICT_WINDOW = 10_000;
const SLOW_PROBE_DELAY = 5_000;
/** A name that we released this recently needs no probing, so that a deploy does not hide a Thing for a second. */
const STILL_OURS = 10_000;

/** After fifteen conflicts in ten seconds each try waits five, until ten seconds pass without one (8.1). */
export class ConflictRate {
  private times: number[] = [];
  private limitedUntil = 0;

  count(): void {
    const now = performance.now();
    this.times = [...this.times, now].filter((time) => now - time < CONFLICT_WINDOW).slice(-MOST_CONFLICTS);
    if (this.times.length === MOST_CONFLICTS || now < this.limitedUntil) this.limitedUntil = now + CONFLICT_WINDOW;
  }

  get delay(): number {
    return performance.now() < this.limitedUntil ? SLOW_PROBE_DELAY : 0;
  }
}

export interface NameEvents {
  probe(): void;
  /** The name is ours, and is to be announced. */
  held(): void;
  /** It has a new `suffix`, and has yet to be probed for. */
  renamed(): void;
}

/** The suffixes of the names that were let go lately, by owner. */
const released = new Map<string, { readonly suffix: string }>();

export class UniqueName {
  /** Empty until the plain name turns out to be taken. */
  suffix: string;
  private state: 'inherited' | 'waiting' | 'probing' | 'held';
  private timer: NodeJS.Timeout | undefined;

  /** `owner` stays the same over a deploy. */
  constructor(
    private readonly owner: string,
    private readonly rate: ConflictRate,
    private readonly events: NameEvents,
  ) {
    this.suffix = released.get(owner)?.suffix ?? '';
    this.state = released.delete(owner) ? 'inherited' : 'waiting';
  }

  get isHeld(): boolean {
    return this.state === 'held';
  }

  /** Call when the network is there, and again whenever it has changed. */
  claim(): void {
    if (this.state === 'inherited') this.hold();
    else this.probeAfter(Math.random() * PROBE_INTERVAL);
  }

  /** Another host has answered with other data for the name. Before our first probe, that may be an old packet. */
  conflict(): void {
    if (this.state !== 'held' && this.state !== 'probing') return;
    this.rate.count();
    if (this.state === 'probing') this.rename();
    this.claim();
  }

  /** Another host probes for the name with later data. By the next try it holds the name, if it is really there. */
  lostTie(): void {
    if (this.state === 'probing') this.probeAfter(AFTER_LOST_TIE);
  }

  rename(): void {
    this.state = 'waiting';
    this.suffix = randomBytes(3).toString('hex');
    this.events.renamed();
  }

  release(): void {
    clearTimeout(this.timer);
    if (this.state !== 'held' && this.state !== 'inherited') return;
    const { owner } = this;
    const entry = { suffix: this.suffix };
    released.set(owner, entry);
    setTimeout(() => released.get(owner) === entry && released.delete(owner), STILL_OURS).unref();
  }

  private probeAfter(delay: number): void {
    this.state = 'waiting';
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.probe(1), delay + this.rate.delay).unref();
  }

  private probe(count: number): void {
    this.state = 'probing';
    this.events.probe();
    this.timer = setTimeout(() => (count < PROBES ? this.probe(count + 1) : this.hold()), PROBE_INTERVAL).unref();
  }

  private hold(): void {
    this.state = 'held';
    this.events.held();
  }
}
