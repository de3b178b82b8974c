import type { WotError } from '../errors';

/** Ends one request early. It stands in for AbortSignal, whose event target is too costly to make for each message. */
export class Abort {
  reason: WotError | undefined;
  /** Set by whoever is working on the request now; a later step replaces it. Check `reason` before starting work. */
  onAbort: ((reason: WotError) => void) | undefined;
  /** What the request is waiting for, as a clause for the timeout's text: "the topic has no retained value". */
  waitingFor: string | undefined;

  abort(reason: WotError): void {
    if (this.reason) return;
    this.reason = reason;
    this.onAbort?.(reason);
  }
}
