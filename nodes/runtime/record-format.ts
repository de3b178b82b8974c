// The entries of a record. Users keep them for years: a change of shape needs a new version and a migration.
import { getMember, isObject } from '../../src/support/json';

export const VERSION = 2;

/** A file store gives each item a line of its own, so a value of more items than this is kept as one text. */
const INLINE_ITEMS = 16;
/** What a file store writes for an entry, beside its time and value. */
const ENTRY_BYTES = 160;
/** How far a file store indents the members of an entry. */
const INDENT = 16;
/** What a decoded value takes in memory: an object, array or Buffer, and anything else. */
const CONTAINER_BYTES = 64;
const SCALAR_BYTES = 8;

export interface RecordEntry {
  /** Rises in the order of arrival, across all records. An entry that was recorded in format 1 has none. */
  seq?: number;
  readonly timestamp: string;
  /** The value is in one of `data`, `base64` and `json`. */
  readonly data?: unknown;
  readonly base64?: string;
  readonly json?: string;
  /** Each text in `json` starts with `t`, or with `b` where it is a Buffer in base64. */
  readonly tagged?: true;
  /** The bytes that `json` takes in memory once it is parsed. */
  readonly parsedSize?: number;
}

interface Extent {
  items: number;
  bytes: number;
  hasBuffer: boolean;
}

function measure(value: unknown, extent: Extent): Extent {
  extent.items++;
  extent.bytes += typeof value === 'object' && value !== null ? CONTAINER_BYTES : SCALAR_BYTES;
  if (Buffer.isBuffer(value)) extent.hasBuffer = true;
  else if (Array.isArray(value)) for (const item of value) measure(item, extent);
  else if (isObject(value)) for (const member of Object.values(value)) measure(member, extent);
  return extent;
}

/** A copy, with `change` applied to whatever `isLeaf` picks and to all that is neither an array nor an object. */
function mapLeaves(value: unknown, change: (leaf: unknown) => unknown, isLeaf = (_: unknown) => false): unknown {
  if (Array.isArray(value)) return value.map((item) => mapLeaves(item, change, isLeaf));
  if (!isObject(value) || Buffer.isBuffer(value) || value instanceof Date || isLeaf(value)) return change(value);
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, mapLeaves(member, change, isLeaf)]));
}

function tag(leaf: unknown): unknown {
  if (Buffer.isBuffer(leaf)) return `b${leaf.toString('base64')}`;
  if (leaf instanceof Date) return tag(leaf.toJSON());
  return typeof leaf === 'string' ? `t${leaf}` : leaf;
}

function untag(leaf: unknown): unknown {
  if (typeof leaf !== 'string') return leaf;
  return leaf.startsWith('b') ? Buffer.from(leaf.slice(1), 'base64') : leaf.slice(1);
}

export function encode(value: unknown, timestamp: string): RecordEntry {
  // A text that is cut from a longer one keeps all of that in memory, and a clone does not.
  const time = { timestamp: structuredClone(timestamp) };
  if (Buffer.isBuffer(value)) return { ...time, base64: value.toString('base64') };
  const { items, bytes, hasBuffer } = measure(value, { items: 0, bytes: 0, hasBuffer: false });
  if (hasBuffer) return { ...time, json: JSON.stringify(mapLeaves(value, tag)), tagged: true, parsedSize: bytes };
  if (items > INLINE_ITEMS) return { ...time, json: JSON.stringify(value), parsedSize: bytes };
  return { ...time, data: structuredClone(value) };
}

/** A copy of the entry's value. */
export function decode({ data, base64, json, tagged }: RecordEntry): unknown {
  if (base64 !== undefined) return Buffer.from(base64, 'base64');
  if (json === undefined) return structuredClone(data);
  const value: unknown = JSON.parse(json);
  return tagged ? mapLeaves(value, untag) : value;
}

/** The bytes that an entry takes in a file, or in memory when it is read, whichever is more. Format 1 counts as none. */
export function sizeOf({ seq, timestamp, data, base64, json, parsedSize = 0 }: RecordEntry): number {
  if (seq === undefined) return 0;
  const text = base64 ?? JSON.stringify(json ?? data, null, 4) ?? '';
  const indents = typeof data === 'object' ? text.split('\n').length * INDENT : 0;
  const extra = json === undefined ? 0 : 4 * INDENT;
  return ENTRY_BYTES + extra + timestamp.length + Math.max(Buffer.byteLength(text) + indents, parsedSize);
}

/** Format 1 has every value in `data`, where a persistent store wrote each Buffer as its `toJSON()`. */
function migrate({ data, timestamp }: RecordEntry): RecordEntry {
  const isBufferJson = (value: unknown): boolean =>
    getMember(value, 'type') === 'Buffer' && Array.isArray(getMember(value, 'data'));
  const revive = (leaf: unknown): unknown =>
    isBufferJson(leaf) ? Buffer.from(getMember(leaf, 'data') as number[]) : leaf;
  return encode(mapLeaves(data, revive, isBufferJson), timestamp);
}

/** The entries of a stored record of either format, in today's. It may have been edited, or be anything else. */
export function entriesOf(record: unknown): RecordEntry[] {
  const stored = getMember(record, 'entries');
  if (!Array.isArray(stored)) return [];
  const entries = stored.filter(
    (entry): entry is RecordEntry => isObject(entry) && typeof entry.timestamp === 'string',
  );
  return getMember(record, 'version') === VERSION ? entries : entries.map(migrate);
}

export function isFromFormat1({ seq }: RecordEntry): boolean {
  return seq === undefined;
}
