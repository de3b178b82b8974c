// Recorded events and values, as they lie in Node-RED's global context: one key for each affordance.
import { createHash } from 'node:crypto';
import type { Node, NodeAPI } from 'node-red';
import type { PastEvent } from '../../src/consumer/interaction';
import { getMember, isObject } from '../../src/support/json';
import type { AffordanceKind } from '../../src/td/thing';

export interface Subject {
  readonly thing: string;
  readonly kind: AffordanceKind;
  readonly name: string;
}

/** Users keep these for years. A change of shape needs a new version and a migration. */
export interface StoredRecord extends Subject {
  readonly version: 1;
  readonly entries: { data?: unknown; timestamp: string }[];
}

/** A hash, since a dot or bracket in a key would be read as a path. */
export function keyOf({ thing, kind, name }: Subject): string {
  return `wotHistory_${createHash('sha256')
    .update(JSON.stringify([thing, kind, name]))
    .digest('hex')
    .slice(0, 20)}`;
}

export function loadEntries(node: Node, subject: Subject, store: string | undefined): Promise<StoredRecord['entries']> {
  return new Promise((resolve, reject) => {
    node.context().global.get(keyOf(subject), store as string, (error: Error | null, record: unknown) => {
      const entries = getMember(record, 'entries');
      if (error) reject(error);
      else resolve(Array.isArray(entries) ? (entries.filter(isObject) as StoredRecord['entries']) : []);
    });
  });
}

export function saveEntries(
  node: Node,
  subject: Subject,
  entries: StoredRecord['entries'],
  store: string | undefined,
): Promise<void> {
  const record: StoredRecord = { version: 1, ...subject, entries };
  return new Promise((resolve, reject) => {
    node.context().global.set(keyOf(subject), record, store, (error) => (error ? reject(error) : resolve()));
  });
}

/** What was recorded for one affordance. It is sought in every store, so that no reader needs to be told which. */
export async function readRecorded(RED: NodeAPI, node: Node, subject: Subject): Promise<PastEvent[]> {
  const configured = Object.entries(RED.settings.contextStorage ?? {}).filter(([, store]) => isObject(store));
  const stores = configured.length > 0 ? configured.map(([name]) => name) : [undefined];
  const records = await Promise.all(stores.map((store) => loadEntries(node, subject, store)));
  const newest = (entries: StoredRecord['entries']): number => Date.parse(entries.at(-1)?.timestamp ?? '') || 0;
  const [entries = []] = records.sort((a, b) => newest(b) - newest(a) || b.length - a.length);
  return entries.map(({ data, timestamp }) => ({ name: subject.name, data: revive(data), timestamp }));
}

/** A copy, in which the Buffers that a persistent store wrote as JSON are Buffers again. */
function revive(value: unknown): unknown {
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (Array.isArray(value)) return value.map(revive);
  if (!isObject(value)) return value;
  if (value.type === 'Buffer' && Array.isArray(value.data)) return Buffer.from(value.data as number[]);
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, revive(member)]));
}
