import { toWotError } from '../../errors';
import type { CallOptions, Output } from '../interaction';
import type { Session } from '../session';
import type { Attempt, Sample } from './feed';

export type Poll = (options: CallOptions) => Promise<Output[]>;

/** Asks at an interval, never twice at once. It stands from the first answer until the first failure. */
export function pollEvery(session: Session, interval: number, poll: Poll, sample: Sample = 'state'): Attempt {
  return (listener) => {
    const caller = {};
    let timer: NodeJS.Timeout | undefined;
    let open = false;
    let closed = false;

    const ask = async (): Promise<void> => {
      const askedAt = performance.now();
      const result = await poll({ caller }).catch((error: unknown) => toWotError(error, 'invalid-output'));
      if (closed) return;
      if (!Array.isArray(result) && result.code !== 'invalid-output' && result.code !== 'overloaded')
        return listener.ended(result);
      timer = setTimeout(() => void ask(), Math.max(askedAt + interval - performance.now(), 0));
      if (!open) listener.opened('polling');
      open = true;
      if (Array.isArray(result)) for (const output of result) listener.next(output, sample);
      else listener.dropped(result);
    };
    void ask();

    return {
      close: () => {
        closed = true;
        clearTimeout(timer);
        session.queue.abandon(caller);
      },
    };
  };
}
