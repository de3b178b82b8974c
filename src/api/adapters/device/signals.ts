import { toWotError } from '../../../errors';
import { Abort } from '../../../net/abort';

/** Runs work that ends at a standard signal, or at another `Abort`. */
export async function withAbort<T>(
  signal: AbortSignal | Abort,
  other: Abort,
  work: (abort: Abort) => Promise<T>,
): Promise<T> {
  const abort = new Abort();
  const follow = (): void => abort.abort(toWotError(signal.reason ?? other.reason, 'unreachable'));
  if (signal.reason ?? other.reason) follow();
  if (abort.reason) throw abort.reason;
  other.on(follow);
  if (signal instanceof Abort) signal.on(follow);
  else signal.addEventListener('abort', follow);
  try {
    return await work(abort);
  } finally {
    other.off(follow);
    if (signal instanceof Abort) signal.off(follow);
    else signal.removeEventListener('abort', follow);
  }
}
