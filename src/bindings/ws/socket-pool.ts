import { randomUUID } from 'node:crypto';
import { toWotError } from '../../errors';
import type { Limits } from '../../limits';
import { type Address, parseAddress } from '../../support/address';
import type { ConnectionKeeper } from '../../net/connection-keeper';
import { ConnectionUsers } from '../../net/connection-users';
import { networkKey } from '../../net/network';
import { LazyConnection } from '../../net/lazy-connection';
import { type Lease, Shared } from '../../support/shared';
import type { Listener, Request, Route, Subscription } from '../binding';
import { WsConnection } from './connection';

/** Speaks one subprotocol on one connection. */
export interface WsPeer {
  /** Returns the function that ends the subscription. It may call the listener at once. */
  subscribe(route: Route, request: Request, listener: Listener): () => void;
  close(): void;
}

export interface Subprotocol<T extends WsPeer> {
  readonly name: string;
  readonly sizeLimit: keyof Limits;
  readonly tokenParameter?: string;
  /** The peer calls `lost` before it tells anyone else that the connection has ended. */
  createPeer(connection: WsConnection, lost: () => void): T;
}

/** The one socket for a URL and credentials, whatever the number of Things on it. */
export class SharedSocket<T extends WsPeer> {
  readonly users = new ConnectionUsers();
  private readonly lazyConnection: LazyConnection<T>;

  constructor(
    address: Address,
    subprotocol: Subprotocol<T>,
    private route: Route,
  ) {
    const { name, sizeLimit, tokenParameter } = subprotocol;
    this.lazyConnection = new LazyConnection(address, async (abort, lost) => {
      const { security, network } = this.route;
      const handshake = { address, subprotocol: name, tokenParameter, security, network };
      return subprotocol.createPeer(await WsConnection.open(handshake, this.users, sizeLimit, abort), lost);
    });
  }

  peer(route: Route, urgency: 'now' | 'soon'): Promise<T> {
    // The Thing that first opened the socket may be gone, and with it the keyring that renews its token.
    this.route = route;
    return this.lazyConnection[urgency]();
  }

  close(): void {
    this.lazyConnection.close();
  }
}

/** The shared sockets of one subprotocol. */
export class SocketPool<T extends WsPeer> {
  private readonly sockets = new Shared<SharedSocket<T>>();

  constructor(private readonly subprotocol: Subprotocol<T>) {}

  leaser(url: string, route: Route): () => Lease<SharedSocket<T>> {
    const { security, network } = route;
    const address = parseAddress(url);
    const key = network.permits ? randomUUID() : JSON.stringify([address, security.identity, networkKey(network)]);
    return () => {
      const lease = this.sockets.lease(key, () => new SharedSocket(address, this.subprotocol, route));
      return lease.value.users.addFor(lease, route);
    };
  }
}

/** One try at a subscription on a shared socket. */
export function subscribeOn<T extends WsPeer>(
  sockets: ConnectionKeeper<SharedSocket<T>>,
  route: Route,
  request: Request,
  listener: Listener,
): Subscription {
  let lease: Lease<SharedSocket<T>> | undefined;
  let leave: (() => void) | undefined;
  let isClosed = false;
  const close = (): void => {
    isClosed = true;
    leave?.();
    leave = undefined;
    lease?.release();
  };
  const guarded: Listener = {
    opened: () => isClosed || listener.opened(),
    next: (notification) => isClosed || listener.next(notification),
    dropped: (error) => isClosed || listener.dropped(error),
    interrupted: (error) => isClosed || (listener.interrupted ? listener.interrupted(error) : guarded.ended(error)),
    ended: (error) => {
      if (isClosed) return;
      close();
      listener.ended(error);
    },
    declined: () => listener.declined(),
  };
  const start = async (): Promise<void> => {
    lease = sockets.lease(request.url);
    const peer = await lease.value.peer(route, 'soon');
    if (isClosed) return;
    leave = peer.subscribe(route, request, guarded);
    if (isClosed) close();
  };
  start().catch((error: unknown) => guarded.ended(toWotError(error, 'unreachable')));
  return { close };
}
