import { WotError } from '../../errors';
import { type Address, authorityOf, originOf, parseAddress } from '../../support/address';
import { openLine } from '../../support/line';
import { KEEP_ALIVE_DELAY, type Network, networkKey } from '../../support/network';
import { Shared } from '../../support/shared';
import type { Route } from '../binding';
import { Pool } from './pool';
import type { Dial, Transport } from './transport';

/** The way to one origin. */
export interface Endpoint {
  readonly address: Address;
  readonly transport: Transport;
  readonly dial: Dial;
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

function connectionsTo(address: Address, route: Route, exclusive: boolean): Pick<Endpoint, 'transport' | 'release'> {
  const { host, origin } = originAsSent(address);
  const { network, security } = route;
  if (route.lenient || exclusive || network.permits) {
    const transport = route.lenient
      ? (require('./lenient') as typeof import('./lenient')).lenientTransport(host)
      : new Pool(origin);
    return { transport, release: () => transport.close() };
  }
  const tls = address.scheme === 'https' || security.proxy ? networkKey(network) : '';
  const key = [originOf(address), tls, security.proxy?.url, security.proxy && security.identity].join(' ');
  const lease = pools.lease(key, () => new Pool(origin));
  return { transport: lease.value, release: () => lease.release() };
}

function dialTo(address: Address, network: Network): Dial {
  return async (abort) => {
    const line = await openLine(address, network, address.scheme === 'https' ? HTTP_1 : undefined, abort);
    line.stream.setKeepAlive(true, KEEP_ALIVE_DELAY);
    return line;
  };
}

/** An `exclusive` endpoint keeps its connections to itself. */
export function openEndpoint(address: Address, route: Route, exclusive: boolean): Endpoint {
  const { network } = route;
  const { proxy } = route.security;
  if (!proxy) return { address, dial: dialTo(address, network), ...connectionsTo(address, route, exclusive) };

  const { forwarded, tunnelled } = require('./proxy') as typeof import('./proxy');
  const proxyAddress = parseAddress(proxy.url);
  originAsSent(proxyAddress);
  const dial = dialTo(proxyAddress, { ...network, tls: { ...network.tls, servername: undefined } });
  const { transport, release } = connectionsTo(address, route, exclusive);
  return address.scheme === 'https'
    ? { address, transport, dial: tunnelled(dial, address, { ...network.tls, ...HTTP_1 }, proxy), release }
    : { address, transport: forwarded(transport, originAsSent(address).origin, proxy), dial, release };
}
