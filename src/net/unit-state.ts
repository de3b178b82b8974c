import type { WotError } from '../errors';
import { Backoff, type BackoffPolicy } from './backoff';
import type { ReadPart } from './read-merger';

/** One request without an answer may be the fault of its register. */
const FAILURES_TO_BE_DOWN = 2;

/** Each probe holds up the other units for as long as the gateway waits. */
const PROBES: BackoffPolicy = {
  first: 1_000,
  growth: 2,
  longest: (elapsed) => (elapsed < 60_000 ? 4_000 : 15_000),
  jitter: 0.25,
};

/** Whether one unit on a shared line answers, and when to ask again if it does not. */
export class UnitState {
  /** Set while it is down. `probeAt` is by `performance.now()`. */
  outage: { readonly error: WotError; readonly probeAt: number } | undefined;
  private failures = 0;
  private readonly backoff = new Backoff(PROBES);
  private readonly answeredParts = new WeakSet<ReadPart>();

  answered(parts: readonly ReadPart[]): void {
    for (const part of parts) this.answeredParts.add(part);
    this.failures = 0;
    this.outage = undefined;
    this.backoff.reset();
  }

  unanswered(error: WotError): void {
    if (++this.failures < FAILURES_TO_BE_DOWN) return;
    this.outage = { error, probeAt: performance.now() + this.backoff.next() };
  }

  /** After a failure, a read that has been answered before tells best whether the unit is there. */
  firstOf<Read extends { readonly part: ReadPart }>(reads: readonly Read[]): Read | undefined {
    return (this.failures > 0 && reads.find(({ part }) => this.answeredParts.has(part))) || reads[0];
  }
}
