import { WotError } from '../errors';
import type { SecurityScheme } from '../td/thing';
import { parseChallenges } from './challenge';
import type { Protection } from './scheme';

const OTHER_WAY = new Map([
  ['basic', 'digest'],
  ['digest', 'basic'],
]);

/** A TD that mistakes Basic for Digest, or the reverse, would otherwise look like a wrong password. */
export function explainingMismatch({ scheme }: SecurityScheme, protection: Protection): Protection {
  const other = OTHER_WAY.get(scheme);
  if (!other) return protection;
  return {
    ...protection,
    async challenged(request, challenge) {
      const offered = parseChallenges(challenge).map((offer) => offer.scheme);
      if (offered.includes(other) && !offered.includes(scheme)) {
        const text = `the Thing asks for ${other} security, but its TD says ${scheme}; correct the scheme in the TD`;
        throw new WotError('unauthorized', text, { cause: { status: 401 } });
      }
      return (await protection.challenged?.(request, challenge)) ?? false;
    },
  };
}
