import { BYTES, Footprint } from './footprint';
import { isMissing, isObject, type JsonObject, setMember } from './json';

type TextTransform = (text: string) => string;

/** A deep copy of a decoded value, with null for NaN. Buffers stay Buffers. `change` is applied to each text in it. */
export function copyOf(value: unknown, change?: TextTransform): unknown {
  return copy(value, change, undefined);
}

/** Throws `invalid-output` where the heap has no room, as when many nodes each want their own copy of a large value. */
export function copyIfRoom(value: unknown): unknown {
  return typeof value === 'object' ? copy(value, undefined, new Footprint(Infinity)) : value;
}

function copy(value: unknown, change: TextTransform | undefined, footprint: Footprint | undefined): unknown {
  if (typeof value === 'string') return change ? change(value) : value;
  if (isMissing(value)) return null;
  if (typeof value !== 'object' || value instanceof Date) return value;
  if (Buffer.isBuffer(value)) {
    footprint?.add(BYTES.buffer);
    return change ? Buffer.from(change(value.toString('latin1')), 'latin1') : Buffer.from(value);
  }
  if (Array.isArray(value)) {
    footprint?.add(BYTES.item + value.length * BYTES.slot);
    return value.map((item) => copy(item, change, footprint));
  }
  if (!isObject(value)) return value;
  const names = Object.keys(value);
  const object: JsonObject = {};
  footprint?.add(BYTES.item + names.length * BYTES.slot);
  for (const name of names) setMember(object, change ? change(name) : name, copy(value[name], change, footprint));
  return object;
}
