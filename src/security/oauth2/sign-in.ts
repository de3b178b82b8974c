// OAuth2's code flow with PKCE (RFC 6749, 4.1, and RFC 7636).
import { createHash, randomBytes } from 'node:crypto';
import { WotError } from '../../errors';
import type { Network } from '../../net/network';
import type { SecurityScheme, Thing } from '../../td/thing';
import { GivenCredentials, refuseUnset } from '../credentials';
import { formsOf } from '../needs';
import { Redactor } from '../redactor';
import { missing, unusable } from '../refusals';
import { flowOf } from '../schemes/oauth2';
import type { Credentials, TokenStore } from '../security';
import { grantKey } from './grant';
import { requestTokens } from './token-endpoint';

export interface SignInOptions {
  readonly thing: Thing;
  /** The security definition to sign in to; without it, the first that has the code flow. */
  readonly definition: string | undefined;
  readonly credentials: Credentials;
  readonly network: Network;
  readonly tokens: TokenStore;
  readonly redirectUri: string;
}

export interface SignIn {
  /** Where to send the user's browser. */
  readonly url: string;
  /** Comes back with the browser. */
  readonly state: string;
  /** Trades the code that the browser brought for tokens, and stores them. */
  complete(code: string): Promise<void>;
}

/** One sign-in asks for what all the forms need. */
function schemeAndScopes(thing: Thing, definition: string | undefined): [SecurityScheme, string[]] {
  const forms = formsOf(thing);
  const scheme = forms
    .flatMap((form) => form.security.flat())
    .find(
      (used) =>
        used.scheme === 'oauth2' && flowOf(used) === 'code' && (definition ?? used.definition) === used.definition,
    );
  if (!scheme) throw new WotError('unsupported', 'this Thing has no OAuth2 code flow to sign in to');
  const users = forms.filter((form) => form.security.flat().some((used) => used.definition === scheme.definition));
  return [scheme, [...new Set([...(scheme.scopes ?? []), ...users.flatMap((form) => form.scopes)])]];
}

export function beginSignIn({ thing, definition, credentials, network, tokens, redirectUri }: SignInOptions): SignIn {
  const [scheme, scopes] = schemeAndScopes(thing, definition);
  const given = new GivenCredentials(credentials);
  const secrets = given.for(scheme);
  refuseUnset(secrets, ['clientId', 'clientSecret']);
  if (!secrets.clientId) throw missing(scheme, 'a client ID');
  // The editor opens this URL, so a `javascript:` one would run there.
  const url = URL.parse(scheme.authorization ?? '');
  if (!url || ![url.href, scheme.token ?? ''].every((endpoint) => /^https?:/i.test(endpoint))) {
    throw unusable(scheme, 'has an endpoint that is not an HTTP URL');
  }
  const state = randomBytes(32).toString('base64url');
  const verifier = randomBytes(32).toString('base64url');
  const query = {
    response_type: 'code',
    client_id: secrets.clientId,
    redirect_uri: redirectUri,
    state,
    code_challenge: createHash('sha256').update(verifier).digest('base64url'),
    code_challenge_method: 'S256',
    ...(scopes.length > 0 && { scope: scopes.join(' ') }),
    // OpenID Connect ignores this scope, and gives no refresh token, unless consent is asked for.
    ...(scopes.includes('offline_access') && { prompt: 'consent' }),
  };
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);

  async function complete(code: string): Promise<void> {
    const parameters = { grant_type: 'authorization_code', code, redirect_uri: redirectUri, code_verifier: verifier };
    try {
      const granted = await requestTokens({ url: scheme.token ?? '', parameters, secrets, network });
      tokens.set(grantKey({ flow: 'code', scheme, secrets, scopes }), JSON.stringify(granted));
    } catch (error) {
      if (!(error instanceof WotError)) throw error;
      throw new WotError(error.code, new Redactor([...given.secretTexts(), code]).redact(error.message));
    }
  }
  return { url: url.href, state, complete };
}
