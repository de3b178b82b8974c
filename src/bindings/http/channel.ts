import type { WotError } from '../../errors';
import type { Abort } from '../../support/abort';
import type { Channel, Listener, Reply, Request, Route, Subscription } from '../binding';
import { HttpClient } from './client';
import { Exchange, type Outcome } from './exchange';
import type { Head } from './head';
import { failureOf, replyOf } from './reply';
import { headersOf, isCommand, methodOf } from './terms';

class PendingRequest implements Outcome {
  constructor(
    private readonly route: Route,
    private readonly url: string,
    private readonly resolve: (reply: Reply) => void,
    readonly failed: (error: WotError) => void,
  ) {}

  answered(head: Head, body: Buffer | undefined): void {
    const failure = failureOf(this.route.form, head, body);
    if (failure) this.failed(failure);
    else this.resolve(replyOf(this.route, this.url, head, body));
  }
}

class HttpChannel implements Channel {
  readonly carriesValues = false;
  private readonly client: HttpClient;
  private readonly method: string;
  private readonly repeatable: boolean;
  private readonly withBody: Record<string, string>;
  private readonly withoutBody: Record<string, string>;

  constructor(private readonly route: Route) {
    const { form, op, thing, lenient } = route;
    this.client = new HttpClient(route);
    this.method = methodOf(form, op);
    this.repeatable = !isCommand(op);
    const accepting = {
      accept: form.responseContentType ?? '*/*',
      'accept-encoding': form.contentCoding ?? (lenient ? undefined : 'gzip, deflate, br'),
    };
    this.withBody = headersOf(form, { ...accepting, 'content-type': form.contentType });
    // Some gateways want a Content-Type even to be read, while an action without input must have none.
    const typedRead = thing !== undefined && op.startsWith('read') && this.method === 'GET';
    this.withoutBody = typedRead ? this.withBody : headersOf(form, accepting);
  }

  request({ url, body }: Request, abort: Abort): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (abort.reason) return reject(abort.reason);
      const headers = body ? this.withBody : this.withoutBody;
      const call = { method: this.method, url, headers, body, repeatable: this.repeatable };
      const exchange = new Exchange(this.client, call, new PendingRequest(this.route, url, resolve, reject));
      abort.onAbort = (reason) => {
        exchange.cancel();
        reject(reason);
      };
      exchange.start();
    });
  }

  subscribe(request: Request, listener: Listener): Subscription {
    const { subscribeByStream } = require('./stream/subscribe') as typeof import('./stream/subscribe');
    return subscribeByStream(this.client, request, listener);
  }

  close(): void {
    this.client.close();
  }
}

export function openChannel(route: Route): Channel {
  return new HttpChannel(route);
}
