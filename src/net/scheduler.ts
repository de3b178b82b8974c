import { WotError, withoutStack } from '../errors';
import { originOfUrl } from '../support/address';
import { type Lease, Shared } from '../support/shared';
import { Abort } from './abort';
import { Admission, type ReleaseTurn } from './admission';
import { Backoff } from './backoff';
import { isBusy } from './busy';
import { pause } from './pause';
import { traceRetry } from './retry';
import { type RequestTraits, type Scheduled, SHORTEST_WAIT, tooLate } from './scheduled';
import { SharedReads } from './shared-reads';
import { type SharedLine, type UnitRead, UnitReads } from './unit-reads';

/** Some servers hold back a stream's headers, so opening a subscription delays other requests by at most so many ms. */
const LONGEST_OPENING = 2_000;
/** A try after a refusal is left a tenth of the time, up to so many ms, since a busy machine may stall during it. */
const LONGEST_RESERVE = 250;
const TURN_ENDED = withoutStack(new WotError('unreachable', 'the subscription was opened or closed', { local: true }));

/** The requests of all Things and sources to one host and port. */
export class Scheduler implements SharedLine {
  readonly reads = new SharedReads();
  commands = 0;
  private readonly units = new Map<number | undefined, UnitReads>();
  private readonly admission = new Admission();
  private readonly pauses: number[] = [];

  /** The longest that a Thing at this address asks for. */
  get pause(): number {
    return this.admission.pause;
  }

  get unitCount(): number {
    return this.units.size;
  }

  /** Returns the function that withdraws it. */
  addPause(ms: number): () => void {
    const update = (): void => {
      this.admission.pause = Math.max(0, ...this.pauses);
      this.admission.admitWaiting();
    };
    this.pauses.push(ms);
    update();
    return () => {
      this.pauses.splice(this.pauses.indexOf(ms), 1);
      update();
    };
  }

  /** Makes one try when it is the request's turn, and another whenever the address was busy and the deadline allows. */
  async send<T>(attempt: () => Promise<T>, job: Scheduled, traits: RequestTraits = {}): Promise<T> {
    let refusal: WotError | undefined;
    let backoff: Backoff | undefined;
    let reserve: number | undefined;
    if (traits.isCommand) this.commands++;
    for (;;) {
      if (job.reason) throw job.reason;
      const release = this.admission.tryTake(job, traits) ?? (await this.waitForTurn(job, traits, refusal));
      const sentAt = refusal && performance.now();
      try {
        if (job.reason) throw job.reason as WotError;
        return await attempt();
      } catch (error) {
        if (error instanceof WotError) release(error);
        if (!isBusy(error)) throw error;
        refusal = error;
      } finally {
        release();
      }
      const now = performance.now();
      // A last try that the deadline cuts off would turn a clear refusal into a timeout.
      reserve ??= Math.min((job.deadline - now) / 10, LONGEST_RESERVE);
      const spare = job.deadline - now - Math.max(SHORTEST_WAIT, reserve, 2 * (now - (sentAt ?? now)));
      const asked = refusal.details.retryAfter ?? Math.min((backoff ??= new Backoff()).next(), spare / 2);
      const wait = Math.max(asked, SHORTEST_WAIT);
      if (wait >= spare) throw refusal;
      traceRetry(traits.trace, 'the request', wait, refusal);
      await pause(wait, job);
    }
  }

  /** As `send`, for a read that changes nothing. If a command ended meanwhile, the reply may be stale: it asks once more. */
  async poll<T>(attempt: () => Promise<T>, job: Scheduled, traits: RequestTraits): Promise<T> {
    let [commands, sentAt] = [0, 0];
    const noting = (): Promise<T> => {
      [commands, sentAt] = [this.admission.commands, performance.now()];
      return attempt();
    };
    const reply = await this.send(noting, job, traits);
    const now = performance.now();
    const hasTime = job.deadline - now > SHORTEST_WAIT + 2 * (now - sentAt);
    return commands !== this.admission.commands && hasTime ? this.send(attempt, job, traits) : reply;
  }

  /** As `send`, for a read that one request may serve together with others of its unit. */
  sendMerged(read: UnitRead): Promise<unknown> {
    const { unit } = read.traits;
    if (!this.units.has(unit)) this.units.set(unit, new UnitReads(this, read.part.createMerger()));
    return this.units.get(unit)!.read(read);
  }

  /** Calls `open` in a turn, which lasts until the returned function is called. Calling that sooner withdraws it. */
  openInTurn(open: () => void): () => void {
    const job = Object.assign(new Abort(), { deadline: Infinity, isPoll: true });
    const attempt = async (): Promise<void> => {
      // The caller must have the returned function first.
      await Promise.resolve();
      if (!job.reason) open();
      return pause(LONGEST_OPENING, job);
    };
    this.send(attempt, job).catch(() => undefined);
    return () => job.abort(TURN_ENDED);
  }

  /** For a binding that sends a second request to a unit within one turn. */
  async pauseWithinTurn(unit: number, abort: Abort): Promise<void> {
    this.admission.bus.extend(unit, this.pause);
    // A timer can fire up to 1 ms early.
    if (this.pause > 0) await pause(this.pause + 1, abort);
  }

  /** It holds nothing once its requests have ended. */
  close(): void {}

  private async waitForTurn(
    job: Scheduled,
    traits: RequestTraits,
    refusal: WotError | undefined,
  ): Promise<ReleaseTurn> {
    if (this.admission.isBusy) job.waitingFor = 'the device says that it is busy';
    job.isWaiting = !refusal;
    const release = await this.admission.wait(job, traits).finally(() => {
      job.isWaiting = false;
      job.waitingFor = undefined;
    });
    if (job.deadline - performance.now() >= SHORTEST_WAIT) return release;
    release();
    throw refusal ?? tooLate();
  }
}

const schedulers = new Shared<Scheduler>();

/** `url` may be a template. `pause` applies to every request at its host and port until the lease is released. */
export function leaseScheduler(url: string, pause = 0): Lease<Scheduler> {
  const lease = schedulers.lease(originOfUrl(url)?.replace(/\S+:\/\//g, '') ?? '', () => new Scheduler());
  if (pause === 0) return lease;
  let withdraw: (() => void) | undefined = lease.value.addPause(pause);
  return {
    value: lease.value,
    release: () => {
      withdraw?.();
      withdraw = undefined;
      lease.release();
    },
  };
}
