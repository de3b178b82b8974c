import { LISTING_TIMEOUT } from '../reader';

export const LARGEST_PAGE = 500;
const SMALL_PAGE = 10;
/** The ms that a page should take, which leaves room for a directory that gets slower. */
const TARGET = LISTING_TIMEOUT / 3;

/** How many TDs to ask a directory for at once: few after a timeout, and then as many as its speed allows. */
export class PageSize {
  value = LARGEST_PAGE;
  /** Whether a page has ever timed out. */
  adapted = false;

  /** True if the smaller page is worth asking for at once. A dead directory costs two timeouts at most that way. */
  shrink(): boolean {
    const wasLarge = this.value > SMALL_PAGE;
    this.value = wasLarge ? SMALL_PAGE : 1;
    this.adapted = true;
    return wasLarge;
  }

  /** Never shrinks: the time of a short page is mostly overhead, and says little of the directory's speed. */
  measured(entries: number, duration: number): void {
    const fitting = Math.floor((entries * TARGET) / Math.max(duration, 1));
    this.value = Math.min(Math.max(this.value, fitting), LARGEST_PAGE);
  }
}
