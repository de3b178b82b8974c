// Saves memory: thousands of Things are held at once, and most of their members are equal.
const NONE: readonly never[] = Object.freeze([]);
const MAX_ENTRIES = 256;
const MAX_KEY_LENGTH = 1024;

/** The items without the spare room of a grown array. All empty lists are one. */
export function compact<T>(items: readonly T[]): readonly T[] {
  return items.length === 0 ? NONE : items.slice();
}

/** Makes a function that gives one instance for equal JSON values, as far as a small table reaches. */
export function interner<T>(): (value: T) => T {
  const known = new Map<string, T>();
  return (value) => {
    const key = JSON.stringify(value);
    const found = known.get(key);
    if (found !== undefined || key.length > MAX_KEY_LENGTH) return found ?? value;
    if (known.size >= MAX_ENTRIES) known.clear();
    known.set(key, value);
    return value;
  };
}
