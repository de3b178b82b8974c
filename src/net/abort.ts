import type { WotError } from '../errors';

type AbortListener = (reason: WotError) => void;

/** Ends one request early. It replaces AbortSignal, whose event target is too costly to make for each message. */
export class Abort {
  reason: WotError | undefined;
  /** What the request is waiting for, as a clause for the timeout's text: "the topic has no retained value". */
  waitingFor: string | undefined;
  private listeners: AbortListener[] | undefined;

  /** A listener is not called for an abort that came before it, so check `reason` first. Remove it with `off`. */
  on(listener: AbortListener): void {
    if (this.listeners) this.listeners.push(listener);
    else this.listeners = [listener];
  }

  off(listener: AbortListener): void {
    const { listeners } = this;
    // Steps nest, so it is nearly always the last one, and `splice` allocates.
    if (listeners?.at(-1) === listener) return void listeners.pop();
    const index = listeners?.indexOf(listener) ?? -1;
    if (index >= 0) listeners?.splice(index, 1);
  }

  /** Listens until `work` settles. */
  async during<T>(work: Promise<T>, listener: AbortListener): Promise<T> {
    if (this.reason) listener(this.reason);
    else this.on(listener);
    try {
      return await work;
    } finally {
      this.off(listener);
    }
  }

  abort(reason: WotError): void {
    if (this.reason) return;
    this.reason = reason;
    // One at a time, since a listener may remove a later one.
    while (this.listeners?.length) this.listeners.shift()?.(reason);
  }
}
