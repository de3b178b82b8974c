import type { SecurityScheme } from '../../td/thing';
import { Grant, grantKey } from '../oauth2/grant';
import { headerFor, inHeader } from '../placement';
import { missing, unusable } from '../refusals';
import type { SecretField, Scheme } from '../scheme';
import { bareToken } from './bearer';

/** The flow by which the pack can get tokens for a scheme. Any other needs a pasted token. */
export function flowOf({ flow, token, authorization }: SecurityScheme): 'client' | 'code' | undefined {
  if (!token) return undefined;
  if (flow === 'client') return 'client';
  return authorization && (flow === undefined || flow === 'code') ? 'code' : undefined;
}

export const oauth2: Scheme = {
  fields: (scheme): SecretField[] => (flowOf(scheme) ? ['clientId', 'clientSecret', 'token'] : ['token']),
  bare: 'token',
  protect({ scheme, form, secrets, context }) {
    const header = headerFor({ ...scheme, name: undefined });
    if (secrets.token) return inHeader(header, `Bearer ${bareToken(secrets.token)}`);
    const flow = flowOf(scheme);
    if (!flow) throw missing(scheme, 'a token');
    if (!secrets.clientId) throw missing(scheme, 'a client ID, or a token');
    if (!/^https?:/i.test(scheme.token ?? '')) throw unusable(scheme, 'has a token endpoint that is not an HTTP URL');
    const scopes = form.scopes.length > 0 ? form.scopes : (scheme.scopes ?? []);
    const terms = { flow, scheme, secrets, scopes };
    const { authorize, challenged } = context.keep(header + grantKey(terms), () => new Grant(terms, header, context));
    return { authorize, challenged };
  },
};
