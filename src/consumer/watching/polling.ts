import { toWotError } from '../../errors';
import { AlignedPollTimer, type Poller, PollTimer } from '../../net/poll-timer';
import type { CallOptions, Output } from '../interaction';
import type { Session } from '../session';
import type { Attempt, Sample } from './feed';

export type Poll = (options: CallOptions) => Promise<Output[]>;

/** Asks at an interval, never twice at once. It is open from the first answer until the first failure. */
export function pollEvery(session: Session, interval: number, poll: Poll, sample: Sample = 'state'): Attempt {
  return (listener) => {
    const poller: Poller = { interval, dueAt: undefined, poll: (dueAt) => void ask(dueAt) };
    let timer: PollTimer | undefined;
    let closed = false;

    const stop = (): void => {
      if (!closed) timer?.remove(poller);
      closed = true;
    };

    const ask = async (askedAt: number): Promise<void> => {
      let first: { key: string; isMerged: boolean } | undefined;
      const onRequest = (key: string, isMerged: boolean): void => void (first ??= { key, isMerged });
      const options = { caller: poller, isPoll: true, onRequest };
      const result = await poll(options).catch((error: unknown) => toWotError(error, 'invalid-output'));
      if (closed) return;
      if (!Array.isArray(result) && result.code !== 'invalid-output' && result.code !== 'overloaded') {
        stop();
        return listener.ended(result);
      }
      const isFirst = !timer;
      if (!timer || timer.key !== first?.key) {
        timer?.remove(poller);
        timer = first?.isMerged ? AlignedPollTimer.of(first.key) : PollTimer.of(first?.key);
      }
      poller.dueAt = askedAt + interval;
      timer.add(poller);
      if (isFirst) listener.opened('polling');
      if (Array.isArray(result)) for (const output of result) listener.next(output, sample);
      else listener.dropped(result);
    };
    void ask(performance.now());

    return {
      close: () => {
        stop();
        session.queue.abandon(poller);
      },
    };
  };
}
