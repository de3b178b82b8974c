// What the scheduler of an address needs to know of a request.
import { WotError } from '../errors';
import { Abort } from './abort';
import type { Trace } from './trace';

/** The least ms before another try, so that `Retry-After: 0` causes no flood, and the least that must be left for one. */
export const SHORTEST_WAIT = 50;

/** The limit on one Thing's requests in flight, over all its addresses. */
export class Quota {
  inFlight = 0;
  /** The request that ended last was never answered. This is known before the next one takes its place. */
  hasTimedOut = false;
  /** The addresses at which requests may be waiting for it. */
  readonly waitingAt = new Set<{ admitWaiting(): void }>();

  constructor(readonly limit: number) {}
}

/** A request that its owner aborts in time. */
export interface Scheduled extends Abort {
  /** No try starts after it. By `performance.now()`. */
  readonly deadline: number;
  /** No message waits for it, so the requests of messages go first. */
  readonly isPoll?: boolean | undefined;
  readonly quota?: Quota | undefined;
  /** Equal for the reads of one message that names several properties. */
  readonly batch?: object | undefined;
  /** Starts its time anew, at this `performance.now()`. */
  prolong?(now: number): void;
  /** The scheduler sets it while the request waits for its first try. */
  isWaiting?: boolean;
}

/** What is the same for each request by one form. */
export interface RequestTraits {
  /** The device that is meant, where several share the address and take one request at a time. */
  readonly unit?: number | undefined;
  /** No other unit may be asked while this one has not answered. */
  readonly isExclusive?: boolean | undefined;
  readonly isCommand?: boolean;
  /** It may leave as a part of another request, so it does not count towards its quota. */
  readonly isBatched?: boolean;
  readonly trace?: Trace | undefined;
}

export function tooLate(): WotError {
  return new WotError('timeout', 'its time ran out behind other messages; nothing was sent', {
    unsent: true,
    local: true,
  });
}

/** A request on behalf of another, which is aborted separately. */
export function requestFor({ deadline, isPoll, quota }: Scheduled): Scheduled {
  return Object.assign(new Abort(), { deadline, isPoll, quota });
}
