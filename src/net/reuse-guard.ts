import { startTimeout } from './deadline';

/** A device that closes its connection after every reply does so within this many ms. */
const CLOSES_WITHIN = 100;

/** Keeps a command off a connection that the device may be closing. A read can be repeated on a new one; a command cannot. */
export class ReuseGuard {
  /** Set after the first reply, until it is known whether the connection stays open. */
  pending: Promise<void> | undefined;
  private decide: (() => void) | undefined;

  replied(): void {
    if (this.decide) return this.decide();
    this.pending = new Promise((resolve) => {
      const cancel = startTimeout(CLOSES_WITHIN, () => this.decide?.(), CLOSES_WITHIN / 4);
      this.decide = () => {
        cancel();
        this.pending = undefined;
        resolve();
      };
    });
  }

  closed(): void {
    this.decide?.();
  }
}
