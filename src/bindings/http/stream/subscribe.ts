import { toFieldValue } from '../../../support/http-syntax';
import type { Listener, Request, Subscription } from '../../binding';
import type { HttpClient } from '../client';
import { subscriptionMode } from '../protocol';
import { headersOf, methodOf } from '../terms';
import { LongPoll } from './long-poll';
import { ServerSentEvents } from './server-sent-events';

/** Subscribes by a request that the Thing keeps open: Server-Sent Events, or long polls. */
export function subscribeByStream(
  client: HttpClient,
  { url, body, lastId }: Request,
  listener: Listener,
): Subscription {
  const { form, op } = client.route;
  const sse = subscriptionMode(form) === 'push';
  const headers = headersOf(form, {
    accept: sse ? 'text/event-stream' : (form.responseContentType ?? '*/*'),
    // Only if the form says so, since middleware holds events back to compress them.
    'accept-encoding': form.contentCoding,
    'cache-control': 'no-cache',
    'content-type': body && form.contentType,
    'last-event-id': lastId && toFieldValue(lastId) ? lastId : undefined,
  });
  const call = { method: methodOf(form, op), url, headers, body, repeatable: true };
  return new (sse ? ServerSentEvents : LongPoll)(client, call, listener).start();
}
