import type { HttpClient } from '../../../net/http/client';
import { proxyOf } from '../../../net/http/endpoint';
import { keepStreamServers } from '../../../net/http/stream-server';
import { tryParseAddress } from '../../../support/address';
import { toFieldValue } from '../../../support/http-syntax';
import type { Listener, Request, Route, Subscription } from '../../binding';
import { subscriptionMode } from '../subscription-mode';
import { headersOf, methodOf } from '../terms';
import { LongPoll } from './long-poll';
import { ServerSentEvents } from './server-sent-events';

/** Subscribes by a request that the Thing keeps open: Server-Sent Events, or long polls. */
export class StreamSubscriber {
  private readonly servers = keepStreamServers();

  constructor(private readonly client: HttpClient<Route>) {}

  subscribe({ url, body, lastId }: Request, listener: Listener): Subscription {
    const { client } = this;
    const { form, op } = client.settings;
    const sse = subscriptionMode(form) === 'push';
    const headers = headersOf(form, {
      accept: sse ? 'text/event-stream' : (form.responseContentType ?? '*/*'),
      // Only if the form says so, since middleware holds events back to compress them.
      'accept-encoding': form.contentCoding,
      'cache-control': 'no-cache',
      'content-type': body && form.contentType,
      'last-event-id': lastId && toFieldValue(lastId) ? lastId : undefined,
    });
    const request = { method: methodOf(form, op), url, headers, body, repeatable: true };
    const address = tryParseAddress(url);
    // Behind a proxy, a probe would reach nothing, or only the proxy.
    const server = address && !proxyOf(client.settings, address) ? this.servers.lease(url) : undefined;
    return new (sse ? ServerSentEvents : LongPoll)({ client, request, listener, server }).start();
  }

  close(): void {
    this.servers.close();
  }
}
