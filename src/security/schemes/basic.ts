import { place } from '../placement';
import { missing } from '../refusals';
import type { Scheme } from '../scheme';
import type { Secrets } from '../security';

export function basicToken({ username = '', password = '' }: Secrets): string {
  return Buffer.from(`${username}:${password}`).toString('base64');
}

/** An OAuth2 client encodes its ID and secret first (RFC 6749, 2.3.1). */
export function clientToken({ clientId = '', clientSecret = '' }: Secrets): string {
  return basicToken({ username: encodeURIComponent(clientId), password: encodeURIComponent(clientSecret) });
}

export const basic: Scheme = {
  fields: () => ['username', 'password'],
  bare: 'password',
  protect({ scheme, secrets }) {
    // Some devices take a password alone, and some services a key as the user name alone.
    if (!secrets.username && !secrets.password) throw missing(scheme, 'a user name with its password');
    return place(scheme, basicToken(secrets), 'Basic ');
  },
};
