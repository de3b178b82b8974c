// Between a decoded payload and the value in a flow: pointer, missing, then spelling or scale. NaN is "no value".
import { isDeepStrictEqual } from 'node:util';
import { WotError } from '../errors';
import { describeValue } from '../schema/explain';
import { numberIn } from '../schema/literals';
import { valueAt, withValueAt } from '../support/json-pointer';
import type { PayloadMapping, Scale } from '../td/thing';
import { scaled } from './scaling';

type Side = 'value' | 'wire';

export function toWire(mapping: PayloadMapping, value: unknown): unknown {
  const wire = value === undefined ? mapping.payload : wireValueOf(mapping, value);
  return mapping.wrap ? withValueAt(undefined, mapping.wrap, wire) : wire;
}

/** Undefined where the payload holds nothing at the pointer. */
export function fromWire(mapping: PayloadMapping, payload: unknown): unknown {
  return flowValueOf(mapping, mapping.unwrap ? valueAt(payload, mapping.unwrap) : payload);
}

/** Whether a mapping changes the value itself, and not only its place. */
export function converts(mapping: PayloadMapping | undefined): mapping is PayloadMapping {
  return (mapping?.values ?? mapping?.scale ?? mapping?.missing ?? mapping?.fault) !== undefined;
}

/** Converts a value that was already taken out of its payload. Throws `invalid-output`. */
export function flowValueOf(mapping: PayloadMapping, wire: unknown): unknown {
  const { missing, scale, fault } = mapping;
  if (fault !== undefined) throw new WotError('invalid-td', fault);
  if (wire === undefined) return undefined;
  if (missing?.some((listed) => isSame(listed, wire))) return NaN;
  const spelt = spellingOrItems(mapping, wire, 'wire', 'value', flowValueOf);
  if (spelt) return spelt.value;
  if (!scale || wire === null || (typeof wire === 'number' && !Number.isFinite(wire))) return wire;
  const value = applied(scale, 'fromWire', wire);
  return typeof value === 'bigint' ? String(value) : value;
}

/** Converts a value that is yet to be put into its payload. Throws `invalid-input`. */
export function wireValueOf(mapping: PayloadMapping, value: unknown): unknown {
  const { missing, scale, fault } = mapping;
  if (fault !== undefined) throw new WotError('invalid-td', fault, { unsent: true });
  const spelt = spellingOrItems(mapping, value, 'value', 'wire', wireValueOf);
  if (spelt) return spelt.value;
  if (value === null) return missing?.[0] ?? null;
  // A Buffer is the payload itself.
  const wire = scale && !Buffer.isBuffer(value) ? applied(scale, 'toWire', value) : value;
  if (!missing?.some((listed) => isSame(listed, wire))) return wire;
  const reason = `tw:missing says that ${describeValue(wire)} on the wire means no value`;
  throw new WotError('invalid-input', `${describeValue(value)} cannot be written: ${reason}`, { unsent: true });
}

/** The value respelt, and for an array with its other items converted. Undefined where neither applies. */
function spellingOrItems(
  mapping: PayloadMapping,
  original: unknown,
  from: Side,
  to: Side,
  convert: (mapping: PayloadMapping, item: unknown) => unknown,
): { value: unknown } | undefined {
  const { missing, scale } = mapping;
  const spelt = respelt(mapping, original, from, to);
  if (spelt?.isWhole || !Array.isArray(original) || !(missing ?? scale)) return spelt;
  const items = original.map((item) => convert({ missing, scale }, item));
  return respelt(mapping, original, from, to, items) ?? { value: items };
}

/** Text protocols, and many devices, do not tell 1 from "1". */
function isSame(listed: unknown, wire: unknown): boolean {
  if (typeof listed === 'object' || typeof wire === 'object') return isDeepStrictEqual(listed, wire);
  if (wire === undefined || typeof listed === typeof wire) return listed === wire;
  const [text, other] = typeof wire === 'string' ? [wire, listed] : [listed, wire];
  return (
    typeof text === 'string' && (text.trim() === `${other as number | boolean}` || Number(numberOf(text)) === other)
  );
}

/** Undefined where `tw:values` lists neither the value nor a part of it. The parts are put into `target`. */
function respelt(
  { values }: PayloadMapping,
  original: unknown,
  from: Side,
  to: Side,
  target = original,
): { value: unknown; isWhole: boolean } | undefined {
  if (!values) return undefined;
  const similar = values.filter((entry) => isSame(entry[from], valueAt(original, entry.path)));
  if (similar.length === 0) return undefined;
  const isEqual = (entry: (typeof values)[number]): boolean =>
    typeof entry[from] === typeof valueAt(original, entry.path);
  // Of two entries for one place, the later wins, so an equal one goes last.
  const entries = [...(from === 'wire' ? similar.filter((entry) => !isEqual(entry)) : []), ...similar.filter(isEqual)];
  if (entries.length === 0) return undefined;
  return {
    value: entries.reduce((value, entry) => withValueAt(value, entry.path, entry[to]), target),
    isWhole: entries.some(({ path }) => path.length === 0),
  };
}

function numberOf(value: unknown): number | bigint | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return value;
  if (typeof value !== 'string') return undefined;
  return numberIn(value) ?? (/^-?\d{1,40}$/.test(value) ? BigInt(value) : undefined);
}

function applied(scale: Scale, direction: 'fromWire' | 'toWire', value: unknown): number | bigint {
  const steps = scale[direction];
  const unsent = direction === 'toWire';
  if (!steps) {
    const reason = `its ${scale.term} has no map:${direction}; add those steps to the form`;
    throw new WotError('invalid-td', `the value cannot be ${unsent ? 'written' : 'read'}: ${reason}`, { unsent });
  }
  const number = numberOf(value);
  const result = number === undefined ? undefined : scaled(number, steps);
  if (result !== undefined) return result;
  const reason = number === undefined ? 'it is not a number' : 'the result is not a finite number';
  const message = `${scale.term} cannot be applied to ${describeValue(value)}: ${reason}`;
  if (unsent) throw new WotError('invalid-input', message, { unsent });
  throw new WotError('invalid-output', `${message}; if it means "no value", list it in tw:missing`);
}
