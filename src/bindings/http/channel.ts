import type { Abort } from '../../net/abort';
import { HttpClient } from '../../net/http/client';
import { probeServer } from '../../net/http/probe';
import { isCommand } from '../../td/operations';
import type { Channel, Listener, Reply, Request, Route, Subscription } from '../binding';
import { send } from './send';
import type { StreamSubscriber } from './stream/subscribe';
import { headersOf, methodOf } from './terms';
import { isWebhook } from './webhook/is-webhook';

class HttpChannel implements Channel {
  readonly carriesValues = false;
  readonly method: string;
  private readonly client: HttpClient<Route>;
  private readonly repeatable: boolean;
  private readonly withBody: Record<string, string>;
  private readonly withoutBody: Record<string, string>;
  private streams: StreamSubscriber | undefined;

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
    const { method, repeatable } = this;
    return send(this.client, { method, url, headers, body, repeatable, isTraced: true }, abort);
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
    const { StreamSubscriber } = require('./stream/subscribe') as typeof import('./stream/subscribe');
    return (this.streams ??= new StreamSubscriber(this.client)).subscribe(request, listener);
  }

  close(): void {
    this.streams?.close();
    this.client.close();
  }
}

export function openChannel(route: Route): Channel {
  return new HttpChannel(route);
}
