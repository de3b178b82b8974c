import type { WotError } from '../errors';
import type { SourceSink } from './source';

/** A device that never gives its TD keeps its source listing no longer than this. */
const LONGEST_HOLD = 5_000;

/**
 * The state of a source that learns of addresses first and reads their TDs after. It stays `listing` until the first of
 * them have been read, since messages at the start of the flows wait for just that long.
 */
export class Readiness {
  private readonly holds = new Set<object>();
  private timer: NodeJS.Timeout | undefined;
  private isWorking = false;
  private hasListed = false;

  constructor(private readonly sink: SourceSink) {}

  /** Returns the function that ends the hold, and may be called again. */
  hold(): () => void {
    const hold = {};
    if (!this.hasListed) this.holds.add(hold);
    return () => void (this.holds.delete(hold) && this.tell());
  }

  holdFor(duration: number): void {
    setTimeout(this.hold(), duration).unref();
  }

  ready(): void {
    this.isWorking = true;
    this.timer ??= setTimeout(() => {
      this.endHolds();
      this.tell();
    }, LONGEST_HOLD).unref();
    this.tell();
  }

  failed(error: WotError): void {
    this.isWorking = false;
    this.sink.state({ state: 'failed', error });
  }

  stop(): void {
    this.isWorking = false;
    this.endHolds();
  }

  private endHolds(): void {
    clearTimeout(this.timer);
    this.hasListed = true;
    this.holds.clear();
  }

  private tell(): void {
    if (!this.isWorking) return;
    if (this.holds.size === 0) this.endHolds();
    this.sink.state({ state: this.hasListed ? 'ready' : 'listing' });
  }
}
