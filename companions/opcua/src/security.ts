// The security that a TD or a source asks for.
import type { JsonObject, Secrets } from '@thingwire/node-red-wot';
import { UaError } from './errors';
import { listOf } from './json';

/** `auto` is the strongest that the server has, unless nothing calls for any. */
export type SecurityLevel = 'auto' | 'none' | 'sign' | 'encrypt';

/** The mode's name in OPC 10101, 6.3.3. */
export const MODE_NAMES = { none: 'None', sign: 'Sign', encrypt: 'SignAndEncrypt' } as const;

const BY_STRENGTH: readonly SecurityLevel[] = ['encrypt', 'sign', 'auto', 'none'];

/** The values of a term under any prefix and spelling, in lower case and without separators. */
function valuesOf(choice: readonly Readonly<JsonObject>[], term: RegExp): string[] {
  return choice
    .flatMap((scheme) => Object.entries(scheme))
    .flatMap(([name, value]) => (term.test(name) ? listOf(value) : []))
    .map((value) => String(value).replace(/[\W_]/g, '').toLowerCase());
}

function levelOf(mode: string): SecurityLevel {
  if (mode === 'none' || mode === 'sign') return mode;
  if (/^sign(and)?encrypt$/.test(mode)) return 'encrypt';
  const modes = Object.values(MODE_NAMES).join(', ');
  throw new UaError('invalid-td', `the TD's uav:securityMode must be one of ${modes}`, { unsent: true });
}

/** Of the TD's choices that the login can serve: the strongest, or `auto` where they leave security open. */
export function securityLevelOf(
  choices: readonly (readonly Readonly<JsonObject>[])[],
  { username }: Secrets,
): SecurityLevel {
  const tokensOf = (choice: readonly Readonly<JsonObject>[]): string[] =>
    valuesOf(choice, /(userIdentityToken|tokenType)$/i);
  const serves = (token: string): boolean => token === 'anonymous' || (token === 'username' && Boolean(username));
  const usable = choices.filter((choice) => tokensOf(choice).length === 0 || tokensOf(choice).some(serves));
  if (usable.length === 0 && choices.length > 0) {
    throw choices.flatMap(tokensOf).includes('username')
      ? new UaError('unauthorized', "it needs a user name and password; enter them in the Thing's dialog", {
          unsent: true,
        })
      : new UaError('unsupported', 'its TD asks for a login by certificate or token, and the pack has only passwords', {
          unsent: true,
        });
  }
  const levels = usable.flatMap((choice): SecurityLevel[] => {
    const modes = valuesOf(choice, /(securityMode|messageMode)$/i);
    return modes.length > 0 ? modes.map(levelOf) : ['auto'];
  });
  if (levels.some((level) => level !== 'none') && levels.some((level) => level === 'none' || level === 'auto'))
    return 'auto';
  return BY_STRENGTH.find((level) => levels.includes(level)) ?? 'auto';
}
