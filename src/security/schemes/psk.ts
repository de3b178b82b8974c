import { missing } from '../refusals';
import type { Scheme } from '../scheme';
import type { Secrets, Security } from '../security';

/** A key is text, or hexadecimal after `0x`. */
function pskBytes(key: string): Buffer {
  return /^0x(?:[\da-f]{2})+$/i.test(key) ? Buffer.from(key.slice(2), 'hex') : Buffer.from(key);
}

/** For a TD that names no `psk` scheme, and so no identity. */
export function unstatedPsk({ psk, username = '' }: Secrets): Pick<Security, 'psk'> {
  return psk ? { psk: { identity: username, key: pskBytes(psk) } } : {};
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
