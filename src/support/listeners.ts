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
