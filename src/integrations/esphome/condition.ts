import { EventEmitter, once } from 'node:events';

/** Lets any number of callers wait until something holds. */
export class Condition {
  private readonly changes = new EventEmitter().setMaxListeners(0);

  async until(isMet: () => boolean, signal: AbortSignal): Promise<void> {
    while (!isMet()) await once(this.changes, 'change', { signal }).catch(() => signal.throwIfAborted());
  }

  notify(): void {
    this.changes.emit('change');
  }
}
