import { isIP } from 'node:net';
import { WotError } from '../../errors';
import { parseAddress } from '../../support/address';
import type { StartSource } from '../source';
import { startGroup } from './group';
import { startHost } from './host';

function isMulticast(host: string): boolean {
  return isIP(host) !== 0 && /^(2(2[4-9]|3\d)\.|ff[\da-f]{2}:)/i.test(host);
}

export const startCoap: StartSource = (context) => {
  const address = parseAddress(context.url);
  const isGroup = isMulticast(address.host);
  if (address.scheme !== 'coap' && (isGroup || address.scheme !== 'coaps')) {
    throw new WotError('unsupported', `the address must start with coap://${isGroup ? '' : ' or coaps://'}`);
  }
  return isGroup ? startGroup(context, address) : startHost(context, address);
};
