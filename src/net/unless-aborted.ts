import type { Abort } from './abort';

/** Stops waiting for work, but lets the work go on: others may be waiting for it too. */
export function unlessAborted<T>(work: Promise<T>, abort: Abort): Promise<T> {
  return new Promise((resolve, reject) => {
    if (abort.reason) reject(abort.reason);
    else abort.on(reject);
    void work.then(resolve, reject).then(() => abort.off(reject));
  });
}
