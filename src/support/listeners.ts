/** The listeners to one kind of event. */
export class Listeners<Args extends unknown[] = []> {
  private readonly listeners = new Set<(...args: Args) => void>();

  get size(): number {
    return this.listeners.size;
  }

  /** Returns the function that removes it. */
  add(listener: (...args: Args) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** One that is added meanwhile is not called, nor is one that is removed before its turn. */
  emit(...args: Args): void {
    for (const listener of [...this.listeners]) if (this.listeners.has(listener)) listener(...args);
  }

  clear(): void {
    this.listeners.clear();
  }
}

/** Listeners by what they listen to, such as a Thing's id. A key without listeners takes no memory. */
export class KeyedListeners<Key, Args extends unknown[] = []> {
  private readonly byKey = new Map<Key, Listeners<Args>>();

  /** Returns the function that removes it. */
  add(key: Key, listener: (...args: Args) => void): () => void {
    const listeners = this.byKey.get(key) ?? new Listeners<Args>();
    const remove = listeners.add(listener);
    this.byKey.set(key, listeners);
    return () => {
      remove();
      if (this.byKey.get(key)?.size === 0) this.byKey.delete(key);
    };
  }

  emit(key: Key, ...args: Args): void {
    this.byKey.get(key)?.emit(...args);
  }
}
