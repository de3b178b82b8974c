import { isObject } from './json';

/** A deep copy of a decoded value, whose Buffers stay Buffers. `change` is applied to each text in it. */
export function copyOf(value: unknown, change?: (text: string) => string): unknown {
  if (typeof value === 'string') return change ? change(value) : value;
  if (typeof value !== 'object' || value instanceof Date) return value;
  if (Buffer.isBuffer(value))
    return change ? Buffer.from(change(value.toString('latin1')), 'latin1') : Buffer.from(value);
  if (Array.isArray(value)) return value.map((item) => copyOf(item, change));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, member]) => [change ? change(name) : name, copyOf(member, change)]),
  );
}
