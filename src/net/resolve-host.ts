import type { LookupAddress } from 'node:dns';
import { isIP } from 'node:net';
import { WotError } from '../errors';
import type { Network } from './network';

export function barred(host: string): WotError {
  return new WotError('unreachable', `${host} is outside the network that announced it`, { unsent: true });
}

/** The addresses of a host that the network permits. IPv4 comes first, since many servers listen on nothing else. */
export async function resolveHost(host: string, { lookup, permits }: Network): Promise<string[]> {
  const found = isIP(host)
    ? host
    : await new Promise<string | LookupAddress[]>((resolve, reject) => {
        lookup(host, { all: true }, (error, addresses) => (error ? reject(error) : resolve(addresses)));
      });
  const all = typeof found === 'string' ? [found] : found.map(({ address }) => address);
  const permitted = permits ? all.filter((address) => permits(address)) : all;
  if (permitted.length > 0) return permitted.sort((a, b) => isIP(a) - isIP(b));
  throw barred(host);
}
