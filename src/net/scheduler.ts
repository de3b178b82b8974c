import { WotError } from '../errors';
import { originOfUrl } from '../support/address';
import { Backoff } from './backoff';
import { type Lease, Shared } from '../support/shared';
import { isBusy } from './busy';
import { Capacity } from './capacity';
import { pause } from './pause';
import { SharedReads } from './shared-reads';
import { SHORTEST_WAIT, type Timed } from './timed';

/** The requests of all Things and sources to one address. */
export class Scheduler {
  readonly reads = new SharedReads();
  private readonly capacity = new Capacity();

  /** Makes one try when the address has room, and another whenever it was busy and the deadline allows. */
  async send<T>(attempt: () => Promise<T>, job: Timed): Promise<T> {
    const { capacity } = this;
    let refusal: WotError | undefined;
    let backoff: Backoff | undefined;
    for (;;) {
      if (job.reason) throw job.reason;
      if (!capacity.tryAcquire()) await this.waitForRoom(job, refusal);
      const { ticket } = capacity;
      const sentAt = refusal && performance.now();
      try {
        return await attempt();
      } catch (error) {
        if (!isBusy(error)) throw error;
        capacity.refuse(ticket);
        refusal = error;
      } finally {
        capacity.release();
      }
      const now = performance.now();
      // A last try that the deadline cuts off would turn a clear refusal into a timeout.
      const spare = job.deadline - now - Math.max(SHORTEST_WAIT, 2 * (now - (sentAt ?? now)));
      const asked = refusal.details.retryAfter ?? Math.min((backoff ??= new Backoff()).next(), spare / 2);
      const wait = Math.max(asked, SHORTEST_WAIT);
      if (wait >= spare) throw refusal;
      await pause(wait, job);
    }
  }

  /** It holds nothing once its requests have ended. */
  close(): void {}

  private async waitForRoom(job: Timed, refusal: WotError | undefined): Promise<void> {
    const why = 'the device says that it is busy, and the message waited behind others; nothing was done';
    job.waitingFor = why;
    const hasRoom = await this.capacity.acquire(job);
    job.waitingFor = undefined;
    if (hasRoom && !job.reason && job.deadline - performance.now() >= SHORTEST_WAIT) return;
    if (hasRoom) this.capacity.release();
    throw refusal ?? new WotError('timeout', why, { unsent: true, local: true });
  }
}

const schedulers = new Shared<Scheduler>();

/** `url` may be a template. */
export function leaseScheduler(url: string): Lease<Scheduler> {
  return schedulers.lease(originOfUrl(url) ?? '', () => new Scheduler());
}
