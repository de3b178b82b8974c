/** A device may count this far by itself just after it has started. */
const FRESH_START = 16;

/**
 * Tells from its Observe numbers whether a device has kept running. Some devices count for each resource and some for
 * all. A number that jumps ahead shows nothing: it may follow a clock, or count the changes since a restart.
 */
export class Continuity {
  /** The last number from any resource, as long as no restart is suspected. */
  latest: number | undefined;
  /** Whether the last answer took the next number, as all do on a device that counts every response. */
  private countsAnswers = false;

  /** For the answer to a registration. `previous` is the last number of that registration. */
  isUnbroken(number: number, previous: number | undefined): boolean {
    const isNext = number - 1 === previous || number - 1 === this.latest;
    const isSame = number === previous || number === this.latest;
    const isExpected = isNext && this.countsAnswers;
    this.countsAnswers = isNext;
    if (isNext) this.latest = number;
    return isExpected || ((isNext || isSame) && number > FRESH_START);
  }
}
