// What the scheduler needs from a protocol in which one request can read several values of a unit.
import type { WotError } from '../errors';
import type { Abort } from './abort';
import type { Scheduled } from './scheduled';

/** One form's read. It is the same object each time. */
export interface ReadPart {
  /** The rest of the text of a timeout. */
  readonly waitingFor: string;
  /** Called once for each unit. */
  createMerger(): ReadMerger;
}

export interface MergeableRead<Part extends ReadPart = ReadPart> {
  readonly part: Part;
  readonly sendAlone: (abort: Abort) => Promise<unknown>;
}

/** Makes the requests of one unit, and remembers which of them it refuses. */
export interface ReadMerger<Part extends ReadPart = ReadPart> {
  /** The reads that one request serves with `first`, which is among them and among `waiting`. */
  select(first: MergeableRead<Part>, waiting: readonly MergeableRead<Part>[]): MergeableRead<Part>[];
  /** Makes one try, and resolves with each read's outcome. */
  send(reads: readonly MergeableRead<Part>[], request: Scheduled): Promise<PromiseSettledResult<unknown>[]>;
  /** After a try has failed: whether its reads should wait for another, which will be smaller. */
  shouldSplit(reads: readonly MergeableRead<Part>[], error: WotError): boolean;
}
