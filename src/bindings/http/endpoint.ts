import { WotError } from '../../errors';
import { type Address, authorityOf, originOf, parseAddress } from '../../support/address';
import { openConnection } from '../../net/connection';
import { KEEP_ALIVE_DELAY, type Network, networkKey, proxyFor, type ProxyServer } from '../../net/network';
import { Shared } from '../../support/shared';
import type { Route } from '../binding';
import { Pool } from './pool';
import type { Dial, HttpTransport } from './transport';

/** The way to one origin. */
export interface HttpEndpoint {
  readonly address: Address;
  readonly transport: HttpTransport;
  readonly dial: Dial;
  readonly isProxied: boolean;
  readonly release: () => void;
}

/** HTTP/2 would share a connection between requests, which the pool rules out. */
const HTTP_1 = { ALPNProtocols: ['http/1.1'] };

const pools = new Shared<Pool>();

/** As a server should see it: no zone, which means something on this machine only, and no default port. */
function originAsSent(address: Address): URL {
  const authority = authorityOf({ host: address.host.replace(/%.*/, ''), port: address.port });
  const url = URL.parse(`${address.scheme}://${authority}`);
  if (url && /^https?:$/.test(url.protocol)) return url;
  throw new WotError('unsupported', `${originOf(address)} is not an HTTP address`, { unsent: true });
}

/** The proxy that the TD names, or else the user's. */
export function proxyOf({ security, network }: Route, address: Address): ProxyServer | undefined {
  return security.proxy ?? proxyFor(network, address);
}

function connectionsTo(
  address: Address,
  route: Route,
  exclusive: boolean,
): Pick<HttpEndpoint, 'transport' | 'release'> {
  const { host, origin } = originAsSent(address);
  const { network, security } = route;
  if (route.lenient || exclusive || network.permits) {
    const transport = route.lenient
      ? (require('./lenient') as typeof import('./lenient')).lenientTransport(host)
      : new Pool(origin);
    return { transport, release: () => transport.close() };
  }
  const tls = address.scheme === 'https' || proxyOf(route, address) ? networkKey(network) : '';
  const key = [originOf(address), tls, security.proxy?.url, security.proxy && security.identity].join(' ');
  const lease = pools.lease(key, () => new Pool(origin));
  return { transport: lease.value, release: () => lease.release() };
}

function keptAlive(dial: Dial): Dial {
  return async (abort) => {
    const line = await dial(abort);
    line.stream.setKeepAlive(true, KEEP_ALIVE_DELAY);
    return line;
  };
}

function dialTo(address: Address, network: Network): Dial {
  return keptAlive((abort) => openConnection(address, network, address.scheme === 'https' ? HTTP_1 : undefined, abort));
}

/** An `exclusive` endpoint keeps its connections to itself. */
export function openEndpoint(address: Address, route: Route, exclusive: boolean): HttpEndpoint {
  const { network } = route;
  const proxy = proxyOf(route, address);
  if (!proxy)
    return { address, isProxied: false, dial: dialTo(address, network), ...connectionsTo(address, route, exclusive) };

  const { forwarded } = require('./proxy') as typeof import('./proxy');
  const { dialProxy, openProxiedLine } = require('../../net/tunnel') as typeof import('../../net/tunnel');
  originAsSent(parseAddress(proxy.url));
  const { transport, release } = connectionsTo(address, route, exclusive);
  const isSecure = address.scheme === 'https';
  return {
    address,
    isProxied: true,
    transport: isSecure ? transport : forwarded(transport, originAsSent(address).origin, proxy),
    dial: keptAlive((abort) =>
      isSecure ? openProxiedLine(address, network, HTTP_1, abort, proxy) : dialProxy(proxy, network, abort),
    ),
    release,
  };
}
