import { toWotError, type WotError } from '../../errors';
import type { Abort } from '../abort';
import type { HttpClient } from './client';
import { type ExchangeListener, HttpExchange } from './exchange';
import type { ResponseHead } from './head';
import type { HttpRequest } from './transport';

/** Makes the result of a final reply. What it throws rejects the request. */
type ReadReply<T> = (head: ResponseHead, body: Buffer | undefined) => T;

/** Sends a request, and collects its whole reply. */
export function sendRequest<T>(client: HttpClient, request: HttpRequest, abort: Abort, read: ReadReply<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    if (abort.reason) return reject(abort.reason);
    const cancel = (reason: WotError): void => {
      exchange.cancel();
      reject(reason);
    };
    const listener: ExchangeListener = {
      answered(head, body) {
        abort.off(cancel);
        try {
          resolve(read(head, body));
        } catch (error) {
          reject(toWotError(error, 'invalid-output'));
        }
      },
      failed(error) {
        abort.off(cancel);
        reject(error);
      },
    };
    const exchange = new HttpExchange(client, request, listener);
    abort.on(cancel);
    exchange.start();
  });
}
