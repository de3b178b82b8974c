import { toWotError, WotError } from '../errors';
import type { Abort } from './abort';
import { requestFor, type RequestTraits, type Scheduled } from './scheduled';
import type { Scheduler } from './scheduler';

/**
 * Holds a command back until a silent Thing shows that it is running. The kernel of a frozen device accepts whatever is
 * sent, and the device acts on all of it when it wakes, however long ago the flow was told of a timeout.
 * Commands with an equal `key` share one probe.
 */
export async function signOfLife(
  scheduler: Scheduler,
  key: string,
  probe: (abort: Abort) => Promise<unknown>,
  job: Scheduled,
  { unit, isExclusive, trace }: RequestTraits,
): Promise<void> {
  // The probe has an abort of its own, so that the binding does not replace the text of the timeout.
  const own = requestFor(job);
  const send = (request: Scheduled): Promise<unknown> =>
    scheduler.send(() => probe(request), request, { unit, isExclusive, trace });
  job.waitingFor = 'the Thing is still silent, so nothing was sent';
  try {
    if (job.reason) throw job.reason;
    const answered = scheduler.reads.read(`probe ${unit} ${key}`, send, own, () => undefined);
    await job.during(answered, (reason) => own.abort(reason));
  } catch (thrown) {
    const { code, message, details } = toWotError(thrown, 'unreachable');
    throw new WotError(code, message, { ...details, unsent: true });
  } finally {
    job.waitingFor = undefined;
  }
}
