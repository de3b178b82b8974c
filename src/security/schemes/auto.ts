import type { OutgoingRequest } from '../../net/network';
import { parseChallenges } from '../challenge';
import { headerFor, inHeader } from '../placement';
import type { Protection, Scheme, SchemeUse } from '../scheme';
import { basicToken } from './basic';
import { bareToken } from './bearer';
import { DigestClient, serverKey } from './digest';
import { unstatedPsk } from './psk';

/** A token is sent at once. A password waits for the server to say how it wants it, and then goes that way. */
function negotiate(use: SchemeUse): Protection {
  const { token, username, password } = use.secrets;
  const header = headerFor(use.scheme);
  let chosen = token ? inHeader(header, `Bearer ${bareToken(token)}`) : {};
  if (!username && !password) return chosen;

  const digest = new DigestClient(use);
  const basicValue = `Basic ${basicToken(use.secrets)}`;
  const challenged = async (request: OutgoingRequest, challenge: string | undefined): Promise<boolean> => {
    const offered = parseChallenges(challenge).map(({ scheme }) => scheme);
    if (offered.includes('digest')) {
      chosen = digest;
      return digest.challenged(request, challenge);
    }
    // Small devices often leave the challenge out, and mean Basic.
    if (!offered.includes('basic') && (offered.length > 0 || token)) return false;
    chosen = inHeader(header, basicValue);
    return request.headers[header] !== basicValue;
  };
  return { authorize: (request) => chosen.authorize?.(request), challenged, throttled: digest.throttled };
}

export const auto: Scheme = {
  fields: () => ['username', 'password', 'token'],
  bare: 'token',
  protect: (use) => ({ ...use.context.keep(serverKey(use), () => negotiate(use)), ...unstatedPsk(use.secrets) }),
};
