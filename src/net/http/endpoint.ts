import { WotError } from '../../errors';
import { type Address, authorityOf, originOf, parseAddress } from '../../support/address';
import { Shared } from '../../support/shared';
import { openConnection } from '../connection';
import { networkKey, proxyFor, type ProxyServer } from '../network';
import type { Pool } from './pool';
import type { HttpSettings } from './settings';
import type { Dial, HttpTransport } from './transport';

/** How requests reach one origin. */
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
export function proxyOf({ security, network }: HttpSettings, address: Address): ProxyServer | undefined {
  return security.proxy ?? proxyFor(network, address);
}

function transportTo(address: Address, settings: HttpSettings): Pick<HttpEndpoint, 'transport' | 'release'> {
  const { host, origin } = originAsSent(address);
  const { network, security, lenient } = settings;
  const newPool = (): Pool => new (require('./pool') as typeof import('./pool')).Pool(origin);
  if (lenient || network.permits) {
    const transport = lenient ? (require('./lenient') as typeof import('./lenient')).lenientTransport(host) : newPool();
    return { transport, release: () => transport.close() };
  }
  const tls = address.scheme === 'https' || proxyOf(settings, address) ? networkKey(network) : '';
  const key = [originOf(address), tls, security.proxy?.url, security.proxy && security.identity].join(' ');
  const lease = pools.lease(key, newPool);
  return { transport: lease.value, release: () => lease.release() };
}

export function openEndpoint(address: Address, settings: HttpSettings): HttpEndpoint {
  const { network } = settings;
  const tls = address.scheme === 'https' ? HTTP_1 : undefined;
  const proxy = proxyOf(settings, address);
  if (!proxy) {
    const dial: Dial = (abort) => openConnection(address, network, tls, abort);
    return { address, isProxied: false, dial, ...transportTo(address, settings) };
  }

  const { forwarded } = require('./proxy') as typeof import('./proxy');
  const { dialProxy, openProxiedConnection } = require('../tunnel') as typeof import('../tunnel');
  // Throws for a proxy that is not an HTTP one.
  originAsSent(parseAddress(proxy.url));
  const { transport, release } = transportTo(address, settings);
  return {
    address,
    isProxied: true,
    transport: tls ? transport : forwarded(transport, originAsSent(address).origin, proxy),
    dial: (abort) =>
      tls ? openProxiedConnection(address, network, tls, abort, proxy) : dialProxy(proxy, network, abort),
    release,
  };
}
