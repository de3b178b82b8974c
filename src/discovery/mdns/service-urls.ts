import { isIP } from 'node:net';
import { authorityOf } from '../../support/address';
import { isLinkLocal6 } from '../subnet';
import type { ServiceInstance } from './browser';

function schemeOf({ type, txt }: ServiceInstance): string {
  const plain = type.includes('._udp.') ? 'coap' : 'http';
  if (type.startsWith('_webthing.')) return txt?.get('tls') === '1' ? 'https' : plain;
  return txt?.get('scheme')?.toLowerCase() || plain;
}

/** Whatever the TXT record says stays a path on the service's own host. node-wot leaves out the first slash. */
function pathOf({ type, txt }: ServiceInstance): string {
  const path = type.startsWith('_webthing.') ? txt?.get('path') || '/' : txt?.get('td') || '/.well-known/wot';
  return path.replace(/^\/?/, '/').replace(/[^!-~]+|[#\\]/g, encodeURIComponent);
}

/**
 * The URLs at which a service's TD may be read, best first. An IP address comes before the host's name, since it works
 * in a flow that runs without mDNS, and a change of it shows as a move. A certificate is made out to the name, though.
 */
export function urlsOf(service: ServiceInstance, addresses: readonly string[]): string[] {
  const { host, port, origin } = service;
  const scheme = schemeOf(service);
  const name = isLinkLocal6(host) ? `${host}%${origin.link.name}` : host;
  const named = isIP(host) !== 0 || /^[\p{L}\p{N}_.-]+$/u.test(host) ? [name] : [];
  const hosts = scheme === 'https' ? [...named, ...addresses] : [...addresses, ...named];
  return hosts.map((each) => `${scheme}://${authorityOf({ host: each, port })}${pathOf(service)}`);
}
