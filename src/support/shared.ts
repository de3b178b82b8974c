export interface Lease<T> {
  readonly value: T;
  /** Calling it again does nothing. */
  release(): void;
}

/** Connections and the like, one per key, closed when the last user lets go. */
export class Shared<T extends { close(): void }> {
  private readonly entries = new Map<string, { value: T; users: number }>();

  lease(key: string, create: () => T): Lease<T> {
    const entry = this.entries.get(key) ?? { value: create(), users: 0 };
    this.entries.set(key, entry);
    entry.users++;
    let released = false;
    return {
      value: entry.value,
      release: () => {
        if (released) return;
        released = true;
        if (--entry.users > 0) return;
        this.entries.delete(key);
        entry.value.close();
      },
    };
  }
}
