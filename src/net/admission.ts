import type { WotError } from '../errors';
import { Bus } from './bus';
import { isBusy } from './busy';
import { Capacity } from './capacity';
import { LONGEST_DELAY } from './deadline';
import type { Quota, RequestTraits, Scheduled } from './scheduled';

/** After so many requests in a row have overtaken the polls, one poll goes first. */
const MOST_OVERTAKES = 8;

interface WaitingRequest {
  readonly job: Scheduled;
  readonly traits: RequestTraits;
  settle(outcome: ReleaseTurn | WotError): void;
}

/** The right to have one request in flight. Call it when that has ended; calling it again does nothing. */
export type ReleaseTurn = (error?: WotError) => void;

/** Decides when each request to one address leaves. Messages go before polls, and each kind in its order. */
export class Admission {
  readonly bus = new Bus();
  /** The ms between a reply and the next request. Above 0, requests go one at a time. */
  pause = 0;
  /** How many commands have ended. */
  commands = 0;
  private readonly capacity = new Capacity();
  private readonly messages = new Set<WaitingRequest>();
  private readonly polls = new Set<WaitingRequest>();
  private inFlight = 0;
  private started = 0;
  private overtakes = 0;
  private repliedAt = -Infinity;
  private timer: NodeJS.Timeout | undefined;

  /** Whether the address has lately refused a request as busy. */
  get isBusy(): boolean {
    return this.capacity.isLimited;
  }

  /** Undefined where the request has to `wait`. */
  tryTake(job: Scheduled, traits: RequestTraits): ReleaseTurn | undefined {
    return !this.hasWaiting && this.mayGo(job, traits) && this.delay() <= 0 ? this.take(job, traits) : undefined;
  }

  wait(job: Scheduled, traits: RequestTraits): Promise<ReleaseTurn> {
    return new Promise((resolve, reject) => {
      const list = job.isPoll ? this.polls : this.messages;
      const aborted = (reason: WotError): void => {
        settle(reason);
        // Others may be aborted in this same step, and must not be admitted first.
        queueMicrotask(this.admitWaiting);
      };
      const settle = (outcome: ReleaseTurn | WotError): void => {
        list.delete(waiting);
        job.off(aborted);
        if (typeof outcome === 'function') resolve(outcome);
        else reject(outcome);
      };
      const waiting = { job, traits, settle };
      list.add(waiting);
      job.on(aborted);
      job.quota?.waitingAt.add(this);
      this.admitWaiting();
    });
  }

  readonly admitWaiting = (): void => {
    clearTimeout(this.timer);
    while (this.hasWaiting) {
      const delay = this.delay();
      if (delay === Infinity) return;
      if (delay > 0) {
        this.timer = setTimeout(this.admitWaiting, Math.min(Math.ceil(delay), LONGEST_DELAY));
        return;
      }
      const next = this.next();
      if (!next) return;
      next.settle(this.take(next.job, next.traits));
    }
  };

  private get hasWaiting(): boolean {
    return this.messages.size + this.polls.size > 0;
  }

  /** The ms until the address takes another request, unless one ends before. */
  private delay(): number {
    const { pause, bus, capacity, inFlight } = this;
    if (pause === 0 && bus.busy.size === 0 && !capacity.isLimited) return 0;
    if (pause > 0 && inFlight > bus.busy.size) return Infinity;
    const now = performance.now();
    return Math.max(Math.max(this.repliedAt, bus.heldUntil) + pause - now, capacity.delay(inFlight, now));
  }

  private mayGo({ quota }: Scheduled, { unit, isBatched }: RequestTraits): boolean {
    return (!quota || isBatched || quota.inFlight < quota.limit) && (unit === undefined || !this.bus.busy.has(unit));
  }

  private next(): WaitingRequest | undefined {
    const [message, poll] = [this.firstOf(this.messages), this.firstOf(this.polls)];
    const overtakes = message && poll && this.overtakes < MOST_OVERTAKES;
    if (poll) this.overtakes = overtakes ? this.overtakes + 1 : 0;
    return overtakes ? message : (poll ?? message);
  }

  private firstOf(list: Set<WaitingRequest>): WaitingRequest | undefined {
    for (const waiting of list) if (this.mayGo(waiting.job, waiting.traits)) return waiting;
    return undefined;
  }

  private take(job: Scheduled, { unit, isExclusive, isCommand, isBatched }: RequestTraits): ReleaseTurn {
    const { quota } = job;
    const startedAlone = ++this.inFlight === 1;
    const number = ++this.started;
    let isReleased = false;
    const release: ReleaseTurn = (error) => {
      if (isReleased) return;
      isReleased = true;
      job.off(release);
      this.inFlight--;
      // A request that was alone all along was not refused for the number of others.
      if (isBusy(error))
        this.capacity.refuse(startedAlone && number === this.started ? Infinity : Math.max(this.inFlight, 1));
      if (isCommand) this.commands++;
      if (this.pause > 0) this.repliedAt = performance.now();
      if (unit !== undefined) this.releaseUnit(unit, error);
      if (quota && !isBatched) quota.inFlight--;
      if (quota) this.releaseQuota(quota, error);
      if (this.hasWaiting) this.admitWaiting();
    };
    if (unit !== undefined) this.bus.hold(unit, isExclusive);
    if (quota && !isBatched) quota.inFlight++;
    // A binding that ignores the abort must not block the address for good.
    job.on(release);
    return release;
  }

  private releaseUnit(unit: number, error: WotError | undefined): void {
    this.bus.release(unit, error?.code === 'timeout');
    if (error?.code !== 'unreachable' || !error.details.unsent || error.details.local) return;
    // All units share the connection that could not be made.
    for (const waiting of [...this.messages, ...this.polls])
      if (waiting.traits.unit !== undefined) waiting.settle(error);
  }

  /** The Thing's other addresses come first, so that a backlog at this one does not starve them. */
  private releaseQuota(quota: Quota, error: WotError | undefined): void {
    quota.hasTimedOut = error?.code === 'timeout' && !error.details.local;
    if (quota.waitingAt.size === 0) return;
    for (const other of quota.waitingAt) if (other !== this) other.admitWaiting();
    if (!this.hasWaiting) quota.waitingAt.delete(this);
  }
}
