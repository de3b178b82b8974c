import { isDeepStrictEqual } from 'node:util';
import type { Output } from '../interaction';
import type { Sample } from './feed';

/** A Thing may start a subscription by sending the value that was just read, which is then no change. */
const ECHO_WINDOW = 1_000;

/** Whether every member of `one` is also in `other`. */
function isCoveredBy(one: object, other: object): boolean {
  for (const name in one) if (!(name in other)) return false;
  return true;
}

/** The last value of a property. It shares only the objects inside an output, so the output itself can be sent on. */
export class LastValue {
  readonly output: Output;
  /** False for a value from before the last outage. */
  isFresh = true;
  /** When it was read beside the feed, by `performance.now()`. */
  readAt: number | undefined;

  constructor(output: Output) {
    this.output = { ...output, info: { ...output.info } };
  }

  /** Gives whether it is a change. It writes in place, since to keep a new object each time loads the old heap. */
  update({ value, info, stamped }: Output, sample: Sample): boolean {
    const { output, readAt } = this;
    const mayRepeat = sample === 'state' || (readAt !== undefined && performance.now() - readAt < ECHO_WINDOW);
    const isChange = !mayRepeat || !isDeepStrictEqual(output.value, value);
    output.value = value;
    if (output.stamped !== stamped) output.stamped = stamped;
    if (isCoveredBy(output.info, info)) Object.assign(output.info, info);
    else output.info = { ...info };
    this.isFresh = true;
    this.readAt = undefined;
    return isChange;
  }
}
