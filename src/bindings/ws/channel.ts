import { toWotError, WotError } from '../../errors';
import { ConnectionKeeper } from '../../net/connection-keeper';
import { unlessAborted } from '../../net/unless-aborted';
import type { Channel, Route } from '../binding';
import { LegacyPeer } from './legacy-peer';
import { subscribeToStream } from './plain-stream';
import { SocketPool, subscribeOn } from './socket-pool';
import { LEGACY_WEBTHING, WEB_THING_PROTOCOL } from './subprotocols';
import { WebThingPeer } from './web-thing-protocol/peer';

const webThingSockets = new SocketPool({
  name: WEB_THING_PROTOCOL,
  sizeLimit: 'replySize',
  createPeer: (connection, lost) => new WebThingPeer(connection, lost),
});

const legacySockets = new SocketPool({
  name: LEGACY_WEBTHING,
  sizeLimit: 'streamMessageSize',
  tokenParameter: 'jwt',
  createPeer: (connection, lost) => new LegacyPeer(connection, lost),
});

function refuseRequest(): Promise<never> {
  return Promise.reject(new WotError('unsupported', 'this WebSocket only carries subscriptions', { unsent: true }));
}

function webThingChannel(route: Route): Channel {
  const sockets = new ConnectionKeeper((url) => webThingSockets.leaser(url, route));
  return {
    carriesValues: true,
    async request(request, abort) {
      const socket = sockets.lease(request.url);
      try {
        const peer = await unlessAborted(socket.value.peer(route, 'now'), abort);
        return await peer.request(route, request, abort);
      } catch (error) {
        throw toWotError(error, 'unreachable');
      } finally {
        socket.release();
      }
    },
    subscribe: (request, listener) => subscribeOn(sockets, route, request, listener),
    close: () => sockets.close(),
  };
}

function legacyChannel(route: Route): Channel {
  const sockets = new ConnectionKeeper((url) => legacySockets.leaser(url, route));
  return {
    carriesValues: true,
    request: refuseRequest,
    subscribe: (request, listener) => subscribeOn(sockets, route, request, listener),
    close: () => sockets.close(),
  };
}

function plainChannel(route: Route): Channel {
  return {
    carriesValues: false,
    request: refuseRequest,
    subscribe: (request, listener) => subscribeToStream(route, request, listener),
    close: () => undefined,
  };
}

export function openChannel(route: Route): Channel {
  if (route.security.proxy)
    throw new WotError('unsupported', 'a WebSocket cannot go through a proxy', { unsent: true });
  if (route.form.subprotocol === WEB_THING_PROTOCOL) return webThingChannel(route);
  return route.form.subprotocol === LEGACY_WEBTHING ? legacyChannel(route) : plainChannel(route);
}
