// Whether the heap has room for more. V8 ends the process when it has not, and no `catch` can prevent that.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Values from devices may fill the heap up to this share. Past it, V8 does little but collect garbage. */
const USABLE_SHARE = 0.8;
/** In ms. After a collection that did not make room, the next would only stall the process. */
const COLLECTION_PAUSE = 1_000;

let ceiling: number | undefined;
let collect: (() => void) | undefined;
let failedAt = -Infinity;

/** The limit that V8 reports includes the young generation, which cannot hold anything for long. */
function heapLimit(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const megabytes = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]);
  return Math.min(megabytes * 1024 * 1024 || Infinity, getHeapStatistics().heap_size_limit);
}

/** Node has no call for this. The flag gives `gc` to the contexts that are made while it is set. */
function findCollector(): () => void {
  if (globalThis.gc) return () => globalThis.gc?.();
  setFlagsFromString('--expose-gc');
  const collector = runInNewContext('globalThis.gc') as (() => void) | undefined;
  setFlagsFromString('--no-expose-gc');
  return collector ?? (() => undefined);
}

export function heapHasRoomFor(bytes: number): boolean {
  return getHeapStatistics().used_heap_size + bytes <= (ceiling ??= heapLimit() * USABLE_SHARE);
}

/** As `heapHasRoomFor`, but garbage is collected before the answer is no. */
export function makeRoomFor(bytes: number): boolean {
  if (heapHasRoomFor(bytes)) return true;
  if (bytes > ceiling! || performance.now() - failedAt < COLLECTION_PAUSE) return false;
  (collect ??= findCollector())();
  if (heapHasRoomFor(bytes)) return true;
  failedAt = performance.now();
  return false;
}
