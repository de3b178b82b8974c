import type { Abort } from './abort';

/** Stops waiting for work that others may be waiting for too, and so goes on. */
export function unlessAborted<T>(work: Promise<T>, abort: Abort): Promise<T> {
  return new Promise((resolve, reject) => {
    abort.onAbort = reject;
    if (abort.reason) reject(abort.reason);
    work.then(resolve, reject);
  });
}
