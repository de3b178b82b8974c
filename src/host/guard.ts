import { createHash, timingSafeEqual } from 'node:crypto';
import type { Secrets } from '../security/security';
import { Problem } from './problem';

/** `auto` is for a server in front of the Thing that asks for credentials in a way of its own. */
export type HostScheme = 'nosec' | 'basic' | 'bearer' | 'auto';

/** Decides who may use a hosted Thing over HTTP. */
export interface Guard {
  /** What the TD declares. */
  readonly scheme: HostScheme;
  /** Throws unless this `Authorization` header lets the client in. */
  check(authorization: string | undefined): void;
}

export const openGuard: Guard = { scheme: 'nosec', check: () => undefined };

const CHALLENGES = { basic: 'Basic realm="Thing", charset="UTF-8"', bearer: 'Bearer realm="Thing"' };

/** Digests have one length, so comparing them tells nothing of the secret's. */
function digest(secret: string | Buffer): Buffer {
  return createHash('sha256').update(secret).digest();
}

/** What a client has to present, or undefined where the owner has not set it. */
export function secretFor(scheme: 'basic' | 'bearer', { username, password, token }: Secrets): string | undefined {
  if (scheme === 'bearer') return token || undefined;
  return password ? `${username ?? ''}:${password}` : undefined;
}

/** Without a secret it refuses everyone. */
export function secretGuard(scheme: 'basic' | 'bearer', secret: string | undefined): Guard {
  const expected = secret === undefined ? undefined : digest(secret);
  const admits = (authorization: string): boolean => {
    const [, word, presented] = /^(\w+) +(.+)$/.exec(authorization) ?? [];
    if (!expected || !presented || word?.toLowerCase() !== scheme) return false;
    return timingSafeEqual(expected, digest(scheme === 'basic' ? Buffer.from(presented, 'base64') : presented));
  };
  return {
    scheme,
    check(authorization = '') {
      if (admits(authorization)) return;
      throw new Problem(401, 'The credentials are missing or wrong.', { 'www-authenticate': CHALLENGES[scheme] });
    },
  };
}
