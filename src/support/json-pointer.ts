import { getMember, isObject, setMember } from './json';

/** Splits an RFC 6901 pointer into member names. A missing first slash is forgiven. */
export function parsePointer(pointer: string): string[] {
  if (pointer === '') return [];
  return pointer
    .replace(/^\//, '')
    .split('/')
    .map((token) => token.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function formatPointer(path: readonly (string | number)[]): string {
  return path.map((token) => `/${String(token).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

export function valueAt(document: unknown, path: readonly string[]): unknown {
  let value = document;
  for (const name of path) value = getMember(value, name);
  return value;
}

/** A copy of `document` with `value` at `path`. Missing objects are made, and `-` appends to an array. */
export function withValueAt(document: unknown, path: readonly string[], value: unknown): unknown {
  const [name, ...rest] = path;
  if (name === undefined) return value;
  if (name === '-' || (Array.isArray(document) && /^\d+$/.test(name))) {
    const items: unknown[] = Array.isArray(document) ? [...(document as unknown[])] : [];
    const index = name === '-' ? items.length : Math.min(Number(name), items.length);
    items[index] = withValueAt(items[index], rest, value);
    return items;
  }
  const copy = isObject(document) ? { ...document } : {};
  setMember(copy, name, withValueAt(getMember(copy, name), rest, value));
  return copy;
}
