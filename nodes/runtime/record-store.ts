// Recorded events and values, as they lie in Node-RED's global context: one key for each affordance of each device.
import { createHash } from 'node:crypto';
import type { Node, NodeAPI } from 'node-red';
import { isObject } from '../../src/support/json';
import type { AffordanceKind } from '../../src/td/thing';
import { inherits, type Instance } from './instances';
import { entriesOf, type RecordEntry, isFromFormat1 } from './record-format';

const PREFIX = 'wotHistory_';
/** Keys in one call. A file store without a cache reads and writes its whole file for each call. */
const BATCH = 200;

export interface RecordSubject {
  readonly instance: Instance;
  readonly kind: AffordanceKind;
  readonly name: string;
}

/** A hash, since a dot or bracket in a key would be read as a path. */
export function keyOf({ instance, kind, name }: RecordSubject): string {
  const parts = [instance.thing, kind, name, ...(instance.name ? [instance.name] : [])];
  return PREFIX + createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 20);
}

export function batchesOf<T>(items: readonly T[]): T[][] {
  return Array.from({ length: Math.ceil(items.length / BATCH) }, (_, n) => items.slice(n * BATCH, (n + 1) * BATCH));
}

/** The names of the context stores, the default one first. Undefined stands for the only one, where none is configured. */
export function storeNames(RED: NodeAPI): (string | undefined)[] {
  const configured: Record<string, unknown> = RED.settings.contextStorage ?? {};
  const names = Object.keys(configured).filter((name) => isObject(configured[name]));
  const usual = typeof configured.default === 'string' ? configured.default : 'default';
  return names.length > 0 ? names.sort((a, b) => Number(b === usual) - Number(a === usual)) : [undefined];
}

/** One context store. `load` and `save` take one batch of keys, of at least one. */
export class RecordStore {
  private readonly context: ReturnType<Node['context']>['global'];

  constructor(
    node: Node,
    private readonly name: string | undefined,
  ) {
    this.context = node.context().global;
  }

  keys(): Promise<string[]> {
    return new Promise((resolve, reject) => {
      this.context.keys(this.name, (error: Error | null, keys: unknown[]) =>
        error ? reject(error) : resolve(keys.map(String).filter((key) => key.startsWith(PREFIX))),
      );
    });
  }

  load(keys: string[]): Promise<unknown[]> {
    return new Promise((resolve, reject) => {
      this.context.get(oneOrAll(keys) as string[], this.name, (error: Error | null, ...records: unknown[]) =>
        error ? reject(error) : resolve(records),
      );
    });
  }

  /** Undefined deletes a record. */
  save(keys: string[], records: unknown[]): Promise<void> {
    return new Promise((resolve, reject) => {
      this.context.set(oneOrAll(keys) as string[], oneOrAll(records) as unknown[], this.name, (error) =>
        error ? reject(error) : resolve(),
      );
    });
  }

  /** For a subject without a record: what it recorded in format 1, under the key of the first device with its id. */
  async inheritedBy(subject: RecordSubject): Promise<RecordEntry[]> {
    const { instance } = subject;
    if (!inherits(instance, keyOf(subject))) return [];
    const [shared] = await this.load([keyOf({ ...subject, instance: { ...instance, name: '' } })]);
    return entriesOf(shared).filter(isFromFormat1);
  }
}

function oneOrAll(items: unknown[]): unknown {
  return items.length === 1 ? items[0] : items;
}
