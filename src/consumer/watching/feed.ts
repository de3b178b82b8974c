import type { Subscription } from '../../bindings/binding';
import { isOutage, toWotError, type WotError } from '../../errors';
import { startTimeout } from '../../net/deadline';
import { Retry, traceRetry } from '../../net/retry';
import type { Trace } from '../../net/trace';
import { pinChanges } from '../../support/pin-changes';
import type { Output, WatchState } from '../interaction';

/** A subscription that is back within this time had no outage: servers and proxies end streams all the time. */
const GRACE = 1_000;
/** One that ends sooner than this, with nothing delivered, counts as a failed try. */
const STABLE_AFTER = 2_000;
/** The longest that a busy Thing can put the next try off. */
const LONGEST_RETRY_AFTER = 25_000;
/** At an announcement, a try that has been unanswered for so many ms is replaced: it was sent while the Thing was off. */
const STUCK_AFTER = 1_000;

/** A `change` is always delivered. A `state` is delivered only where it differs from the last value. */
export type Sample = 'change' | 'state';

export interface AttemptListener {
  opened(state: 'connected' | 'polling'): void;
  next(output: Output, sample: Sample): void;
  dropped(error: WotError): void;
  /** The Thing is away, but the subscription remains and `opened` will come again. */
  interrupted(error: WotError): void;
  ended(error: WotError): void;
}

/** One try at subscribing or polling. It may throw in place of `ended`, and calls the listener only after returning. */
export type Attempt = (listener: AttemptListener) => Subscription;

export interface FeedMember {
  next(output: Output, sample: Sample): void;
  dropped(error: WotError): void;
  /** `isNewOutage` is false where the Thing was back for only a moment. */
  stateChanged(isNewOutage: boolean): void;
}

/** A subscription that comes back by itself, whatever the protocol. All recovery is here. */
export class Feed {
  state: WatchState = { state: 'connecting' };
  private subscription: Subscription | undefined;
  private readonly retry = new Retry(() => {
    this.wasEarly = false;
    this.start();
  });
  private cancelGrace: (() => void) | undefined;
  /** Whether the last try was made before its time. */
  private wasEarly = false;
  private failure: WotError | undefined;
  private triedAt = 0;
  private isOpening = false;
  private openedAt: number | undefined;
  private delivered = false;
  private inOutage = false;
  private dropping = false;

  constructor(
    private readonly attempt: Attempt,
    private readonly member: FeedMember,
    private readonly trace?: Trace,
  ) {}

  start(): void {
    this.triedAt = performance.now();
    this.delivered = false;
    this.isOpening = true;
    try {
      this.subscription = this.attempt(this);
    } catch (error) {
      this.ended(toWotError(error, 'unsupported'));
    }
  }

  /** The Thing has answered something else. Every other try at most is early, since this one may fail for good. */
  recovered(): void {
    if (this.wasEarly || !this.retry.isPending || !this.failure || !isOutage(this.failure)) return;
    this.retry.cancel();
    this.wasEarly = true;
    this.start();
  }

  /** The Thing has just started, and may need a moment more: tries are quick again. */
  announced(): void {
    this.retry.reset();
    if (!this.isOpening || performance.now() - this.triedAt < STUCK_AFTER) return this.retry.runNow();
    void this.subscription?.close();
    this.start();
  }

  async close(): Promise<void> {
    this.retry.stop();
    this.cancelGrace?.();
    this.isOpening = false;
    await this.subscription?.close();
  }

  opened(state: 'connected' | 'polling'): void {
    this.cancelGrace?.();
    this.isOpening = false;
    this.openedAt = performance.now();
    this.enter({ state });
  }

  next(output: Output, sample: Sample): void {
    this.delivered = true;
    this.dropping = false;
    this.member.next(output, sample);
  }

  /** A run of bad messages is reported once. */
  dropped(error: WotError): void {
    if (!this.dropping) this.member.dropped(error);
    this.dropping = true;
  }

  interrupted(error: WotError): void {
    if (this.openedAt !== undefined) this.inOutage = false;
    this.openedAt = undefined;
    this.isOpening = false;
    this.disconnect(error);
  }

  ended(error: WotError): void {
    const now = performance.now();
    const wasStable = this.openedAt !== undefined && (this.delivered || now - this.openedAt >= STABLE_AFTER);
    const wasOpen = this.openedAt !== undefined;
    this.subscription = this.openedAt = undefined;
    this.isOpening = false;
    this.failure = error;
    if (wasStable) {
      this.retry.reset();
      this.inOutage = false;
    }
    const delay = this.retry.schedule({
      spent: wasOpen ? 0 : now - this.triedAt,
      atLeast: Math.min(error.details.retryAfter ?? 0, LONGEST_RETRY_AFTER),
    });
    if (error.details.untrustedServer) this.retry.runNowAt(pinChanges);
    traceRetry(this.trace, 'the subscription or poll', delay, error);
    if (wasOpen && !this.inOutage && error.code === 'unreachable' && (wasStable || !this.cancelGrace)) {
      this.cancelGrace = startTimeout(GRACE, () => this.disconnect(error));
      this.enter({ state: 'connecting' });
    } else {
      this.disconnect(error);
    }
  }

  private disconnect(error: WotError): void {
    this.cancelGrace?.();
    const isNewOutage = !this.inOutage;
    this.inOutage = true;
    this.enter({ state: 'disconnected', error }, isNewOutage);
  }

  private enter(state: WatchState, isNewOutage = false): void {
    this.state = state;
    this.member.stateChanged(isNewOutage);
  }
}
