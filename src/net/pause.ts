import type { Abort } from './abort';

/** Waits, unless the request is aborted first. */
export function pause(ms: number, abort: Abort): Promise<void> {
  return new Promise((resolve, reject) => {
    if (abort.reason) throw abort.reason;
    const timer = setTimeout(resolve, ms);
    abort.onAbort = (reason) => {
      clearTimeout(timer);
      reject(reason);
    };
  });
}
