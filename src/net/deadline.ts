import type { WotError } from '../errors';
import { Abort } from './abort';

const LONGEST_TICK = 500;
/** Node fires a timer with a longer delay at once. */
export const LONGEST_DELAY = 2 ** 31 - 1;

/**
 * A timeout that a stall of this process does not use up. Starting a large flow can block for seconds, and an ordinary
 * timer would then fire before a reply that has long been waiting is read. Returns a function that cancels it.
 */
export function startTimeout(timeout: number, expired: () => void, longestTick = LONGEST_TICK): () => void {
  let ticks = Math.max(Math.ceil(timeout / longestTick), 1);
  // Node rounds a delay down, which would end the timeout early.
  const tick = ticks === Infinity ? LONGEST_DELAY : Math.ceil(timeout / ticks);
  const timer = setInterval(() => {
    if (--ticks > 0) return;
    clearInterval(timer);
    expired();
  }, tick);
  return () => clearInterval(timer);
}

/** An `Abort` that fires with `late()` after `timeout` ms, or when its parent does. Call `clear` when the work ends. */
export class Deadline extends Abort {
  /** By `performance.now()`. */
  readonly deadline: number;
  private readonly cancelTimeout: () => void;
  private readonly follow = (reason: WotError): void => this.abort(reason);

  constructor(
    timeout: number,
    late: () => WotError,
    private readonly parent?: Abort,
  ) {
    super();
    this.deadline = performance.now() + timeout;
    this.cancelTimeout = startTimeout(timeout, () => this.abort(late()));
    if (parent?.reason) this.abort(parent.reason);
    else parent?.on(this.follow);
  }

  override abort(reason: WotError): void {
    this.clear();
    super.abort(reason);
  }

  clear(): void {
    this.cancelTimeout();
    this.parent?.off(this.follow);
  }
}

/** Runs work that rejects once its `Abort` fires. */
export async function withDeadline<T>(
  timeout: number,
  late: () => WotError,
  work: (deadline: Deadline) => Promise<T>,
  parent?: Abort,
): Promise<T> {
  const deadline = new Deadline(timeout, late, parent);
  try {
    if (deadline.reason) throw deadline.reason;
    return await work(deadline);
  } finally {
    deadline.clear();
  }
}
