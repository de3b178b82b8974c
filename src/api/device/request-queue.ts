import type { BaseContext } from '../context';

/** Runs requests in the order of their arrival, `free` of them at once. */
export class RequestQueue {
  private readonly waiting: (() => void)[] = [];
  private readonly shared = new Map<string, { readonly done: Promise<void>; readonly signal: AbortSignal }>();

  constructor(private free = 1) {}

  /** The work never starts before this call has returned, nor after the signal is aborted. */
  async run<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => (this.free-- > 0 ? start() : this.waiting.push(start)));
    try {
      signal.throwIfAborted();
      return await work();
    } finally {
      this.free++;
      this.waiting.shift()?.();
    }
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

/** Resolves after `delay` ms, or rejects once the signal is aborted. */
export async function wait(context: BaseContext, delay: number, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  if (delay <= 0) return;
  await new Promise<void>((resolve) => {
    const end = (): void => {
      cancel();
      signal.removeEventListener('abort', end);
      resolve();
    };
    const cancel = context.startTimeout(Math.ceil(delay), end);
    signal.addEventListener('abort', end);
  });
  signal.throwIfAborted();
}
