import { missing } from '../refusals';
import type { Scheme } from '../scheme';

/** A key is text, or hexadecimal after `0x`. */
export function pskBytes(key: string): Buffer {
  return /^0x(?:[\da-f]{2})+$/i.test(key) ? Buffer.from(key.slice(2), 'hex') : Buffer.from(key);
}

export const psk: Scheme = {
  fields: ({ identity }) => (identity ? ['psk'] : ['username', 'psk']),
  bare: 'psk',
  protect({ scheme, secrets }) {
    if (!secrets.psk) throw missing(scheme, 'a pre-shared key');
    const identity = scheme.identity || secrets.username;
    if (!identity) throw missing(scheme, "the key's identity as the user name");
    return { psk: { identity, key: pskBytes(secrets.psk) } };
  },
};
