// The shapes in which Things give their past events, read as one.
import { WotError } from '../../errors';
import { asText, getMember, isObject } from '../../support/json';
import type { PastEvent } from '../interaction';

const PAGE_MEMBERS = ['members', 'items', 'entries', 'events', 'data'];

type Timestamped = Pick<PastEvent, 'timestamp'>;

export interface HistoryRange {
  /** Only what happened after this time, in ms since 1970. */
  readonly since?: number | undefined;
  /** Only the newest so many. */
  readonly limit?: number | undefined;
}

/** `name` is the event whose log this is; a Thing-level log has none, and names the event in each entry or list. */
export function entriesOf(payload: unknown, name: string | undefined, isEvent: (name: string) => boolean): PastEvent[] {
  if (payload === undefined) return [];
  if (Array.isArray(payload)) return payload.flatMap((entry) => entryOf(entry, name, isEvent) ?? []);
  if (!isObject(payload)) throw notALog(payload);
  const page = PAGE_MEMBERS.find((member) => Array.isArray(payload[member]) && !isEvent(member));
  if (page !== undefined) return entriesOf(payload[page], name, isEvent);
  const lists = Object.entries(payload).filter(([, member]) => Array.isArray(member));
  // An empty log may leave out its list, or have `null` for it.
  const isEmpty = Object.values(payload).some((member) => member === null || member === 0);
  if (lists.length === 0 && Object.keys(payload).length > 0 && !isEmpty) throw notALog(payload);
  // The only list is the log, whatever it is called.
  return lists.flatMap(([key, list]) => entriesOf(list, lists.length === 1 && !isEvent(key) ? name : key, isEvent));
}

function notALog(body: unknown): WotError {
  return new WotError('invalid-output', 'the reply is not a list of events', { cause: { body } });
}

function entryOf(
  entry: unknown,
  logName: string | undefined,
  isEvent: (name: string) => boolean,
): PastEvent | undefined {
  const members = isObject(entry) ? Object.entries(entry) : [];
  const [wrapper, wrapped] = members.length === 1 ? members[0]! : [];
  if (wrapper !== undefined && isObject(wrapped) && (isEvent(wrapper) || logName === undefined))
    return entryOf(wrapped, wrapper, () => false);
  const name = logName ?? asText(getMember(entry, 'name') ?? getMember(entry, 'event'));
  if (name === undefined) return undefined;
  const timestamp = timestampOf(getMember(entry, 'timestamp') ?? getMember(entry, 'time'));
  const isEnvelope =
    members.some(([key]) => key === 'data') ||
    (timestamp !== undefined && members.every(([key]) => /^(time(stamp)?|name|event|id)$/.test(key)));
  // Without an envelope, the entry is the event's own data, which may carry its time.
  return { name, data: isEnvelope ? getMember(entry, 'data') : entry, timestamp: timestamp ?? '' };
}

/** A count since 1970, of seconds or of ms, told apart by its size. */
function timestampOf(time: unknown): string | undefined {
  if (typeof time !== 'number' && !/^\d+(\.\d+)?$/.test(asText(time) ?? '')) return asText(time);
  const date = new Date(Number(time) < 1e11 ? Number(time) * 1000 : Number(time));
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

export function timeOf({ timestamp }: Timestamped): number {
  return Date.parse(timestamp) || 0;
}

export function keyOf({ name, timestamp, data }: PastEvent): string {
  return JSON.stringify([name, timestamp, data]);
}

/** Several logs as one, oldest first. Entries of one instant keep their order, also in a log that lists the newest first. */
export function inOrder(
  logs: readonly (readonly PastEvent[])[],
  { since = -Infinity, limit = Infinity }: HistoryRange,
): PastEvent[] {
  const timed = logs.flatMap((log) => {
    const entries = log.map((entry) => ({ entry, time: timeOf(entry) }));
    return entries.length > 1 && entries[0]!.time > entries.at(-1)!.time ? entries.reverse() : entries;
  });
  const wanted = timed.filter(({ time }) => time > since).sort((a, b) => a.time - b.time);
  return wanted.slice(Math.max(wanted.length - limit, 0)).map(({ entry }) => entry);
}

/** Several lists as one, by time. Each keeps its own order, also where its clock was set back. */
export function mergeByTime<T extends Timestamped>(lists: readonly (readonly T[])[]): T[] {
  const timed = lists.flatMap((list) => {
    let time = -Infinity;
    return list.map((entry) => ({ entry, time: (time = Math.max(time, timeOf(entry))) }));
  });
  return timed.sort((a, b) => a.time - b.time).map(({ entry }) => entry);
}

/** Goes by most steps, since the Thing's clock may have been set back on the way. */
export function isNewestFirst(log: readonly Timestamped[]): boolean {
  const times = log.map(timeOf);
  return times.reduce((sum, time, index) => sum + Math.sign(time - (times[index - 1] ?? time)), 0) < 0;
}
