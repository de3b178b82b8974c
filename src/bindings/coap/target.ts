import type { Option } from 'coap-packet';
import { WotError } from '../../errors';
import type { Security } from '../../security/security';
import { type Address, originOf, parseAddress } from '../../support/address';
import type { Request } from '../binding';
import { uriOptions } from './options';

/** A URL as CoAP sends it. */
export interface CoapTarget {
  readonly url: string;
  readonly address: Address;
  /** Where the datagrams go: the Thing, or its proxy. */
  readonly peer: Address;
  readonly options: readonly Option[];
}

export function targetOf(url: string, { proxy }: Security): CoapTarget {
  const address = parseAddress(url);
  const peer = proxy ? parseAddress(proxy.url) : address;
  if (peer.scheme !== 'coap' && peer.scheme !== 'coaps') {
    throw new WotError('unsupported', `CoAP cannot be sent to a ${peer.scheme} address`, { unsent: true });
  }
  if (!proxy) return { url, address, peer, options: uriOptions(address) };
  const proxyUri = Buffer.from(originOf(address) + address.path + address.query);
  return { url, address, peer, options: [{ name: 'Proxy-Uri', value: proxyUri }] };
}

/** The URL with any key that travels in the query. CoAP has no place for headers or cookies. */
export async function authorized({ url, body }: Request, method: string, security: Security): Promise<string> {
  const address = parseAddress(url);
  const outgoing = { method, target: (address.path || '/') + address.query, headers: {}, body };
  await security.authorize?.(outgoing);
  return originOf(address) + outgoing.target;
}
