// The one liveness watch for all registrations at a device. A device that restarts forgets its observers and tells
// nobody, so a check renews one registration (RFC 7641, 3.3.1), and the others too unless the answer rules that out.
import type { ParsedPacket } from 'coap-packet';
import { type LivenessWatch, type Watched, watchLiveness } from '../../net/liveness';
import { type Address, authorityOf } from '../../support/address';
import { type Lease, Shared } from '../../support/shared';
import { Continuity } from './continuity';
import { uintOf } from './options';

/** All in ms. */
export interface ObserveTiming {
  /** 0 for no checks. */
  readonly heartbeat: number;
  readonly timeout: number;
  /** The least silence before a check, from `cov:minPollingInterval`. */
  readonly minInterval: number;
}

export interface Renewable {
  readonly timing: ObserveTiming;
  /** When it last sent anything, by `performance.now()`. */
  readonly sentAt: number;
  readonly isRenewing: boolean;
  /** Resolves with whether the answer shows that the device has kept running. A failure ends the registration. */
  renew(): Promise<boolean>;
  suspected(): void;
  timedOut(): void;
}

/** All by `performance.now()`. */
interface MemberTimes {
  /** When its last registration was answered. */
  readonly since: number;
  /** By its Max-Age, it needs no check before this. */
  readonly until: number;
  /** It needs one by this, even if other resources notify. */
  checkBy: number;
}

/** A longer Max-Age counts as this, so that a restart never goes unnoticed for long. */
const LONGEST_MAX_AGE = 180_000;

/** RFC 7641, 3.3.1, has a client wait 5 to 15 s after Max-Age has run out. */
const waitAfterMaxAge = (): number => 5_000 + Math.random() * 10_000;

const watches = new Shared<DeviceWatch>();

export function leaseDeviceWatch(address: Address): Lease<DeviceWatch> {
  return watches.lease(authorityOf(address), () => new DeviceWatch(address));
}

export class DeviceWatch implements Watched {
  /** The ms from `intactAt` to the next check, or 0 for none. */
  heartbeat = 0;
  readonly continuity = new Continuity();
  /** Set by an answer that the `coap` package would not give. */
  replacesObservers = false;
  private readonly members = new Map<Renewable, MemberTimes>();
  private watch: LivenessWatch | undefined;
  /** The latest time at which the device is known to have had every member. */
  private intactAt = 0;
  private startedAt = 0;
  private isChecking = false;

  constructor(private readonly address: Address) {}

  get timeout(): number {
    return this.nextToCheck()?.timing.timeout ?? 0;
  }

  /** Call for each answer or notification, and without a packet where the device withholds its answer. */
  heard(member: Renewable, packet: ParsedPacket | undefined, isRenewal: boolean): void {
    const now = performance.now();
    if (!this.watch) this.startedAt = now;
    this.watch ??= watchLiveness(this.address, this);
    const maxAge = 1000 * ((packet && uintOf(packet, 'Max-Age')) ?? NaN);
    const runsOutEarly = maxAge < member.timing.heartbeat && !isRenewal;
    // Those that were sent before the first answer came count as made together.
    const known = this.members.get(member)?.since ?? this.startedAt;
    this.members.set(member, {
      since: member.sentAt <= known ? known : now,
      until: now + Math.min(maxAge || 0, LONGEST_MAX_AGE),
      checkBy: runsOutEarly ? now + Math.max(maxAge + waitAfterMaxAge(), member.timing.minInterval) : Infinity,
    });
    if (!this.isChecking && !this.coversAll(member)) return this.reschedule();
    if (packet) this.continuity.latest = uintOf(packet, 'Observe');
    if (this.isChecking) return;
    this.intactAt = now;
    this.watch.heard();
    this.reschedule();
  }

  remove(member: Renewable): void {
    if (!this.members.delete(member)) return;
    if (this.members.size === 0) this.close();
    else this.reschedule();
  }

  async probe(): Promise<void> {
    const startedAt = performance.now();
    const first = this.nextToCheck();
    this.isChecking = true;
    for (const times of this.members.values()) times.checkBy = Infinity;
    if (!(await first?.renew())) {
      const others = [...this.members.keys()].filter((member) => member.sentAt < startedAt || member.isRenewing);
      await Promise.all(others.map((member) => member.renew()));
    }
    this.isChecking = false;
    this.intactAt = performance.now();
    this.reschedule();
  }

  suspected(): void {
    for (const member of this.members.keys()) member.suspected();
  }

  lost(): void {
    for (const member of [...this.members.keys()]) member.timedOut();
  }

  close(): void {
    this.watch?.stop();
    this.watch = undefined;
  }

  /** A registration that was made after a restart says nothing about older ones. */
  private coversAll(member: Renewable): boolean {
    const since = this.members.get(member)?.since ?? Infinity;
    return since <= this.intactAt || since <= this.least((_other, times) => times.since);
  }

  /** One whose Max-Age has just run out, or else each in turn, and those that are still fresh last. */
  private nextToCheck(): Renewable | undefined {
    const now = performance.now();
    const rank = ({ until, checkBy }: MemberTimes): number => (checkBy <= now ? 0 : until <= now ? 1 : 2);
    const candidates = [...this.members].filter(([member]) => this.coversAll(member));
    return candidates.sort(([a, ofA], [b, ofB]) => rank(ofA) - rank(ofB) || a.sentAt - b.sentAt)[0]?.[0];
  }

  private reschedule(): void {
    if (this.isChecking) return;
    const due = this.least(({ timing: { heartbeat, minInterval } }, { until, checkBy }) =>
      heartbeat ? Math.min(checkBy, Math.max(this.intactAt + Math.max(heartbeat, minInterval), until)) : Infinity,
    );
    this.heartbeat = due === Infinity ? 0 : Math.max(due - this.intactAt, 1);
    this.watch?.heartbeatChanged();
  }

  private least(valueOf: (member: Renewable, times: MemberTimes) => number): number {
    let least = Infinity;
    for (const [member, times] of this.members) least = Math.min(least, valueOf(member, times));
    return least;
  }
}
