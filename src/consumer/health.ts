import { isOutage, type WotError } from '../errors';

/** Whether a Thing answers, as far as its last request or subscription showed. */
export class Health {
  /** `unheard`: its broker is connected, and nothing has come from the Thing itself. */
  state: 'unknown' | 'unheard' | 'online' | 'offline' = 'unknown';
  /** Why it is offline. */
  error: WotError | undefined;
  /** A request or probe timed out, and nothing has come from the Thing since. */
  isSilent = false;
  /** Called at each sign that the Thing restarted or changed, which is a reason to read its TD again. */
  onTrouble: (() => void) | undefined;

  constructor(private readonly changed: () => void) {}

  /** `byThing` is false where only its broker answered. */
  answered(byThing = true): void {
    this.isSilent = false;
    const state = byThing ? 'online' : 'unheard';
    if (this.state === 'online' || this.state === state) return;
    const returned = this.state === 'offline';
    this.state = state;
    this.error = undefined;
    this.changed();
    if (returned) this.onTrouble?.();
  }

  failed(error: WotError, byThing = true): void {
    if (error.details.local) return;
    this.isSilent ||= isSilence(error);
    if (isOutage(error)) {
      const changed = this.error?.code !== error.code;
      this.state = 'offline';
      this.error = error;
      if (changed) this.changed();
    } else if (error.code === 'rejected') {
      this.answered(byThing);
    }
    if (isOutage(error) || error.details.absent) this.onTrouble?.();
  }

  /** Leaves `state` as it is: the next try to subscribe shows whether the Thing is offline. */
  streamEnded(error: WotError): void {
    this.isSilent ||= isSilence(error);
    this.onTrouble?.();
  }
}

function isSilence({ code, details }: WotError): boolean {
  return code === 'timeout' || details.silent === true;
}
