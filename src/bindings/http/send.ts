import type { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { Reply, Route } from '../binding';
import type { HttpClient } from './client';
import { type HttpRequest, HttpExchange, type ExchangeListener } from './exchange';
import type { ResponseHead } from './head';
import { failureOf, replyOf } from './reply';

class PendingReply implements ExchangeListener {
  constructor(
    private readonly route: Route,
    private readonly url: string,
    private readonly resolve: (reply: Reply) => void,
    readonly failed: (error: WotError) => void,
  ) {}

  answered(head: ResponseHead, body: Buffer | undefined): void {
    const failure = failureOf(this.route.form, head, body);
    if (failure) this.failed(failure);
    else this.resolve(replyOf(this.route, this.url, head, body));
  }
}

/** Makes a call, and resolves with its whole reply if that is a success. */
export function send(client: HttpClient, call: HttpRequest, abort: Abort): Promise<Reply> {
  return new Promise((resolve, reject) => {
    if (abort.reason) return reject(abort.reason);
    const exchange = new HttpExchange(client, call, new PendingReply(client.route, call.url, resolve, reject));
    abort.onAbort = (reason) => {
      exchange.cancel();
      reject(reason);
    };
    exchange.start();
  });
}
