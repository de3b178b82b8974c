/** Matches the replies on a socket to the requests that wait for them. */
export class PendingReplies<Key, Value> {
  private readonly waiting = new Map<Key, (value: Value) => void>();

  /** Calls `send`, unless the signal is aborted, and resolves with the reply. */
  request(key: Key, signal: AbortSignal, send: () => void): Promise<Value> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      send();
      const abandon = (): void => {
        this.waiting.delete(key);
        reject(signal.reason as Error);
      };
      signal.addEventListener('abort', abandon, { once: true });
      this.waiting.set(key, (value) => {
        signal.removeEventListener('abort', abandon);
        this.waiting.delete(key);
        resolve(value);
      });
    });
  }

  /** False if no request waits for it. */
  resolve(key: Key, value: Value): boolean {
    const waiter = this.waiting.get(key);
    waiter?.(value);
    return waiter !== undefined;
  }
}
