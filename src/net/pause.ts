import type { WotError } from '../errors';
import type { Abort } from './abort';

/** Waits, unless the request is aborted first. */
export function pause(ms: number, abort: Abort): Promise<void> {
  return new Promise((resolve, reject) => {
    if (abort.reason) throw abort.reason;
    const cancel = (reason: WotError): void => {
      clearTimeout(timer);
      reject(reason);
    };
    const timer = setTimeout(() => {
      abort.off(cancel);
      resolve();
    }, ms);
    abort.on(cancel);
  });
}
