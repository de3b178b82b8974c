// Reads what was recorded. It is sought in every store, so that no reader needs to be told which.
import type { Node, NodeAPI } from 'node-red';
import { type HistoryRange, mergeByTime, timeOf } from '../../src/consumer/history/entries';
import type { PastEvent } from '../../src/consumer/interaction';
import { decode, entriesOf, type RecordEntry, isFromFormat1 } from './record-format';
import { batchesOf, keyOf, RecordStore, storeNames, type RecordSubject } from './record-store';

/** Of two stores, the one that was written last. Format 1 has only the time to tell. */
function latestFirst(a: RecordEntry[], b: RecordEntry[]): number {
  const [lastA, lastB] = [a.at(-1), b.at(-1)];
  if (!lastA || !lastB) return b.length - a.length;
  return (lastB.seq ?? 0) - (lastA.seq ?? 0) || timeOf(lastB) - timeOf(lastA) || b.length - a.length;
}

/** The entries of each subject. */
export async function loadRecorded(
  RED: NodeAPI,
  node: Node,
  subjects: readonly RecordSubject[],
): Promise<Map<RecordSubject, RecordEntry[]>> {
  const recorded = new Map<RecordSubject, RecordEntry[]>();
  for (const store of storeNames(RED).map((name) => new RecordStore(node, name))) {
    for (const batch of batchesOf(subjects)) {
      const records = await store.load(batch.map(keyOf));
      for (const [index, subject] of batch.entries()) {
        const entries = records[index] === undefined ? await store.inheritedBy(subject) : entriesOf(records[index]);
        if (latestFirst(entries, recorded.get(subject) ?? []) < 0) recorded.set(subject, entries);
      }
    }
  }
  return recorded;
}

/** Several records as one, in the order of arrival. */
export function inArrivalOrder(
  recorded: ReadonlyMap<RecordSubject, RecordEntry[]>,
  { since = -Infinity, limit = Infinity }: HistoryRange,
): PastEvent[] {
  const lists = Array.from(recorded, ([{ name }, entries]) => entries.map((entry) => ({ name, ...entry })));
  const older = mergeByTime(lists.map((list) => list.filter(isFromFormat1)));
  const newer = lists.flatMap((list) => list.filter((entry) => !isFromFormat1(entry))).sort((a, b) => a.seq! - b.seq!);
  const wanted = [...older, ...newer].filter((entry) => timeOf(entry) > since);
  return wanted
    .slice(Math.max(wanted.length - limit, 0))
    .map((entry) => ({ name: entry.name, data: decode(entry), timestamp: entry.timestamp }));
}
