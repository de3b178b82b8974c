import { place } from '../placement';
import { missing } from '../refusals';
import type { Scheme } from '../scheme';

/** People paste a token with the word that precedes it in a header. */
export function bareToken(token: string): string {
  return token.replace(/^Bearer\s+/i, '');
}

export const bearer: Scheme = {
  fields: () => ['token'],
  bare: 'token',
  protect({ scheme, secrets }) {
    if (!secrets.token) throw missing(scheme, 'a token');
    return place(scheme, bareToken(secrets.token), 'Bearer ', 'access_token');
  },
};
