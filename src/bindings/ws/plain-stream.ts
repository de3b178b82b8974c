import { toWotError, type WotError } from '../../errors';
import { silenceOf } from '../../net/connection';
import { ConnectionUsers } from '../../net/connection-users';
import { Deadline } from '../../net/deadline';
import { parseAddress } from '../../support/address';
import { isToken } from '../../support/http-syntax';
import type { Listener, Request, Route, Subscription } from '../binding';
import { WsConnection } from './connection';

/** A socket of its own for one subscription, on which each message is a bare value. */
export function subscribeToStream(route: Route, request: Request, listener: Listener): Subscription {
  const { form, security, network, timeout, sizeLimit = 'streamMessageSize' } = route;
  let connection: WsConnection | undefined;
  let stopConnecting: (() => void) | undefined;
  let isClosed = false;

  const close = (): void => {
    isClosed = true;
    if (connection) connection.close();
    else stopConnecting?.();
  };
  const end = (error: WotError): void => {
    if (isClosed) return;
    close();
    listener.ended(error);
  };
  const start = async (): Promise<void> => {
    const address = parseAddress(request.url);
    const subprotocol = form.subprotocol && isToken(form.subprotocol) ? form.subprotocol : undefined;
    const users = new ConnectionUsers();
    users.add(route);
    const deadline = new Deadline(timeout, () => silenceOf(address, true));
    stopConnecting = () => deadline.abort(silenceOf(address, true));
    connection = await WsConnection.open({ address, subprotocol, security, network }, users, sizeLimit, deadline);
    deadline.clear();
    if (isClosed) return connection.close();
    // The data of an event's `subscription` schema.
    if (request.body) connection.send(request.body, !/json|^text\/|xml/i.test(form.contentType));
    connection.listen({ message: (body) => listener.next({ body }), lost: end });
    listener.opened();
  };
  start().catch((error: unknown) => end(toWotError(error, 'unreachable')));
  return { close };
}
