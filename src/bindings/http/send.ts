import type { Abort } from '../../net/abort';
import type { HttpClient } from '../../net/http/client';
import { sendRequest } from '../../net/http/send';
import type { HttpRequest } from '../../net/http/transport';
import type { Reply, Route } from '../binding';
import { failureOf, replyOf } from './reply';

/** Sends a request, and resolves with its whole reply if that is a success. */
export function send(client: HttpClient<Route>, request: HttpRequest, abort: Abort): Promise<Reply> {
  return sendRequest(client, request, abort, (head, body) => {
    const failure = failureOf(client.settings.form, head, body);
    if (failure) throw failure;
    return replyOf(client.settings, request.url, head, body);
  });
}
