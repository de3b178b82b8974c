import type { Abort } from '../../net/abort';
import type { Channel, Listener, Reply, Request, Route, Subscription } from '../binding';
import { HttpClient } from './client';
import { probeServer } from './probe';
import { send } from './send';
import { headersOf, isCommand, methodOf } from './terms';
import { isWebhook } from './webhook/is-webhook';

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
      'accept-encoding': form.contentCoding ?? (lenient || isCommand(op) ? undefined : 'gzip, deflate, br'),
    };
    this.withBody = headersOf(form, { ...accepting, 'content-type': form.contentType });
    // Some gateways want a Content-Type even to be read, while an action without input must have none.
    const typedRead = thing !== undefined && op.startsWith('read') && this.method === 'GET';
    this.withoutBody = typedRead ? this.withBody : headersOf(form, accepting);
  }

  request({ url, body }: Request, abort: Abort): Promise<Reply> {
    const headers = body ? this.withBody : this.withoutBody;
    return send(this.client, { method: this.method, url, headers, body, repeatable: this.repeatable }, abort);
  }

  async probe({ url }: Request, abort: Abort): Promise<void> {
    const { address, isProxied } = this.client.targetOf(url).endpoint;
    if (!isProxied) await probeServer(address, this.route.network, abort);
  }

  subscribe(request: Request, listener: Listener): Subscription {
    if (isWebhook(this.route)) {
      const { Webhook } = require('./webhook/webhook') as typeof import('./webhook/webhook');
      return new Webhook(this.route, request, listener);
    }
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
