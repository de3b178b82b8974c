/** One request at a time, which keeps replies and nonce counts in order, and is all that a Gen1 device bears. */
export class RequestQueue {
  private last: Promise<unknown> = Promise.resolve();
  private readonly shared = new Map<string, { readonly done: Promise<void>; readonly signal: AbortSignal }>();

  run<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const done = this.last.then(() => {
      signal.throwIfAborted();
      return work();
    });
    this.last = done.catch(() => undefined);
    return done;
  }

  /** Joins an equal read that waits or is under way. If its caller gives up, another takes over. */
  async share(key: string, signal: AbortSignal, read: () => Promise<void>): Promise<void> {
    for (let other = this.shared.get(key); other; other = this.shared.get(key)) {
      try {
        return await other.done;
      } catch (error) {
        if (signal.aborted || !other.signal.aborted) throw error;
      }
    }
    const done = this.run(signal, read).finally(() => this.shared.delete(key));
    this.shared.set(key, { done, signal });
    return done;
  }
}
