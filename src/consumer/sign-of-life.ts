import type { Channel, Request } from '../bindings/binding';
import { toWotError, WotError } from '../errors';
import { Abort } from '../net/abort';

/**
 * Holds a command back until a silent Thing shows that it is running. The kernel of a frozen device accepts whatever is
 * sent, and the device acts on all of it when it wakes, however long ago the flow was told of a timeout.
 */
export async function signOfLife(channel: Channel, request: Request, job: Abort): Promise<void> {
  if (!channel.probe || job.reason) return;
  const abort = new Abort();
  job.onAbort = (reason) => abort.abort(reason);
  job.waitingFor = 'the Thing is still silent, so nothing was sent';
  try {
    await channel.probe(request, abort);
  } catch (thrown) {
    const { code, message, details } = toWotError(thrown, 'unreachable');
    throw new WotError(code, message, { ...details, unsent: true });
  } finally {
    job.waitingFor = undefined;
  }
}
