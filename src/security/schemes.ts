import type { Scheme } from './scheme';
import { apikey } from './schemes/apikey';
import { auto } from './schemes/auto';
import { basic } from './schemes/basic';
import { bearer } from './schemes/bearer';
import { digest } from './schemes/digest';
import { oauth2 } from './schemes/oauth2';
import { psk } from './schemes/psk';

const nosec: Scheme = { fields: () => [], protect: () => ({}) };

export const schemes: ReadonlyMap<string, Scheme> = new Map(
  Object.entries({ nosec, auto, basic, digest, bearer, apikey, psk, oauth2 }),
);
