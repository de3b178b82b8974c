import { messageOf, WotError } from '../errors';
import { limits, overLimit, type Limits } from '../limits';
import { requireRoom, SMALL } from '../support/footprint';
import { refuseOversizedJson } from '../support/json-size';

/** Only to bound the scan. `measure` applies the limit on nesting, to each TD of a listing by itself. */
const DEEPEST_SCANNED = 100_000;

export function refuse(what: string, limit: keyof Limits): never {
  throw new WotError('invalid-td', `${what} is ${overLimit(limit)}`);
}

/** Throws `invalid-td` unless the heap has room for so many bytes. Documents are kept, so small ones count too. */
export function requireRoomForDocument(bytes: number): void {
  asInvalidTd(() => requireRoom(Math.max(bytes, SMALL)));
}

/** `JSON.parse`, which throws `invalid-td` for a document that would not fit in memory. */
export function parseBounded(text: string): unknown {
  asInvalidTd(() => refuseOversizedJson(text, DEEPEST_SCANNED));
  return JSON.parse(text);
}

function asInvalidTd(check: () => void): void {
  try {
    check();
  } catch (error) {
    throw new WotError('invalid-td', messageOf(error));
  }
}

/**
 * The least that a value takes up as JSON text. It refuses one that is too large or too deep before it has walked all
 * of it, so it also ends on what YAML aliases can build: cycles, and small graphs that stand for huge trees.
 */
export function measure(document: unknown, sizeLimit: 'tdSize' | 'listingSize' = 'tdSize'): number {
  let size = 0;
  const visit = (value: unknown, depth: number): void => {
    size += typeof value === 'string' ? value.length + 2 : 1;
    if (size > limits[sizeLimit]) refuse('the size of the document', sizeLimit);
    if (typeof value !== 'object' || value === null) return;
    if (depth > limits.nesting) refuse('the nesting of the document', 'nesting');
    if (Array.isArray(value)) {
      for (const item of value) visit(item, depth + 1);
      return;
    }
    for (const name of Object.keys(value)) {
      size += name.length + 3;
      visit((value as Record<string, unknown>)[name], depth + 1);
    }
  };
  visit(document, 1);
  return size;
}

/** Counts towards a limit, and refuses once past it. */
export function budget(what: string, limit: keyof Limits): (amount: number) => void {
  let spent = 0;
  return (amount) => {
    spent += amount;
    if (spent > limits[limit]) refuse(what, limit);
  };
}
