import type { Subscription } from '../../bindings/binding';
import { toWotError, type WotError } from '../../errors';
import { Backoff } from '../../net/backoff';
import type { Output, WatchState } from '../interaction';

/** A subscription that is back within this time had no outage: servers and proxies end streams all the time. */
const GRACE = 1_000;
/** One that ends sooner than this, with nothing delivered, never really stood. */
const STABLE_AFTER = 2_000;
/** The longest that a busy Thing can put the next try off. */
const LONGEST_RETRY_AFTER = 25_000;

/** `change` is news. `state` is how things are, which is news only where it differs from what was known. */
export type Sample = 'change' | 'state';

export interface AttemptListener {
  opened(state: 'connected' | 'polling'): void;
  next(output: Output, sample: Sample): void;
  dropped(error: WotError): void;
  /** The Thing is away, but the subscription stands and `opened` will come again. */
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
  private retry: NodeJS.Timeout | undefined;
  private grace: NodeJS.Timeout | undefined;
  private backoff: Backoff | undefined;
  private triedAt = 0;
  private openedAt: number | undefined;
  private delivered = false;
  private inOutage = false;
  private dropping = false;

  constructor(
    private readonly attempt: Attempt,
    private readonly member: FeedMember,
  ) {}

  start(): void {
    this.triedAt = performance.now();
    this.delivered = false;
    try {
      this.subscription = this.attempt(this);
    } catch (error) {
      this.ended(toWotError(error, 'unsupported'));
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.retry);
    clearTimeout(this.grace);
    await this.subscription?.close();
  }

  opened(state: 'connected' | 'polling'): void {
    clearTimeout(this.grace);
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
    this.disconnect(error);
  }

  ended(error: WotError): void {
    const now = performance.now();
    const stood = this.openedAt !== undefined && (this.delivered || now - this.openedAt >= STABLE_AFTER);
    const wasOpen = this.openedAt !== undefined;
    this.subscription = this.openedAt = undefined;
    this.backoff ??= new Backoff();
    if (stood) {
      this.backoff.reset();
      this.inOutage = false;
    }
    // A try that took long to fail has done its waiting.
    const delay = this.backoff.next() - (wasOpen ? 0 : now - this.triedAt);
    const asked = Math.min(error.details.retryAfter ?? 0, LONGEST_RETRY_AFTER);
    this.retry = setTimeout(() => this.start(), Math.max(delay, asked));
    if (wasOpen && !this.inOutage && error.code === 'unreachable' && (stood || this.grace === undefined)) {
      this.grace = setTimeout(() => this.disconnect(error), GRACE);
      this.enter({ state: 'connecting' });
    } else {
      this.disconnect(error);
    }
  }

  private disconnect(error: WotError): void {
    clearTimeout(this.grace);
    const isNewOutage = !this.inOutage;
    this.inOutage = true;
    this.enter({ state: 'disconnected', error }, isNewOutage);
  }

  private enter(state: WatchState, isNewOutage = false): void {
    this.state = state;
    this.member.stateChanged(isNewOutage);
  }
}
