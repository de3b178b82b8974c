import { place } from '../placement';
import { missing } from '../refusals';
import type { Scheme } from '../scheme';

export const apikey: Scheme = {
  fields: () => ['apiKey'],
  bare: 'apiKey',
  protect({ scheme, form, secrets }) {
    if (!secrets.apiKey) throw missing(scheme, 'an API key');
    const { in: where = 'query', name = '' } = scheme;
    // TD 1.0 had no `uri`, so its authors put the key's variable in the href and left `in` alone.
    const inHref = (where === 'query' || where === 'auto') && form.variables.includes(name);
    return place({ ...scheme, in: inHref ? 'uri' : where }, secrets.apiKey, '');
  },
};
