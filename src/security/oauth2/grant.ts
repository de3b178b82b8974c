import { createHash } from 'node:crypto';
import { WotError } from '../../errors';
import type { OutgoingRequest } from '../../net/network';
import { getMember } from '../../support/json';
import type { SecurityScheme } from '../../td/thing';
import type { SchemeContext } from '../scheme';
import type { Secrets } from '../security';
import { renewalDeadline } from './renewal-time';
import { requestTokens, type Tokens } from './token-endpoint';

/** A refusal is repeated from memory for these ms, so that a busy flow does not get its client locked out. */
const REFUSAL_LIFE = 2_000;

export interface GrantTerms {
  readonly flow: 'client' | 'code';
  readonly scheme: SecurityScheme;
  readonly secrets: Secrets;
  readonly scopes: readonly string[];
}

/** Where tokens are stored. One sign-in covers all scopes; other credentials or endpoints never find them. */
export function grantKey({ flow, scheme, secrets, scopes }: GrantTerms): string {
  const particulars = flow === 'client' ? [secrets.clientSecret, [...scopes].sort()] : [];
  const terms = JSON.stringify([flow, scheme.token, scheme.refresh, secrets.clientId, ...particulars]);
  return createHash('sha256').update(terms).digest('base64url');
}

/** By refresh token. A server may revoke a grant whose token is used twice, as it could be across a redeploy. */
const refreshes = new Map<string, Promise<Tokens>>();

/** Keeps one access token fresh. The store is the only copy, so that a sign-in takes effect at once. */
export class Grant {
  private readonly key: string;
  private stored: string | undefined;
  private parsed: Tokens | undefined;
  /** By `performance.now()`. */
  private renewAt = Infinity;
  private renewal: Promise<Tokens> | undefined;
  private refusal: { readonly error: WotError; readonly until: number } | undefined;
  /** Requests that have had their one renewal. */
  private readonly retried = new WeakSet<OutgoingRequest>();

  constructor(
    private readonly terms: GrantTerms,
    private readonly header: string,
    private readonly context: SchemeContext,
  ) {
    this.key = grantKey(terms);
  }

  readonly authorize = (request: OutgoingRequest): void | Promise<void> => {
    const sign = ({ access }: Tokens): void => void (request.headers[this.header] = `Bearer ${access}`);
    const tokens = this.tokens();
    if (!tokens || this.renewal) return this.renew().then(sign);
    const renewable = this.terms.flow === 'client' || Boolean(tokens.refresh);
    if (!renewable || performance.now() < this.renewAt) return sign(tokens);
    // Renewal comes early, so the old token is still used while the server cannot be reached.
    return this.renew().then(sign, (error: unknown) => {
      if (!(error instanceof WotError && error.code === 'unreachable')) throw error;
      sign(tokens);
    });
  };

  readonly challenged = async (request: OutgoingRequest): Promise<boolean> => {
    if (this.retried.has(request)) return false;
    this.retried.add(request);
    // If the token is no longer the one refused, another request has renewed it already.
    if (request.headers[this.header] === `Bearer ${this.tokens()?.access}`) await this.renew();
    return true;
  };

  private tokens(): Tokens | undefined {
    const stored = this.context.tokens.get(this.key);
    if (stored === this.stored) return this.parsed;
    this.stored = stored;
    this.refusal = undefined;
    this.parsed = stored === undefined ? undefined : (JSON.parse(stored) as Tokens);
    this.renewAt = renewalDeadline(this.parsed ?? {});
    for (const secret of [this.parsed?.access, this.parsed?.refresh]) if (secret) this.context.conceal(secret);
    return this.parsed;
  }

  private renew(): Promise<Tokens> {
    if (this.refusal && performance.now() < this.refusal.until) return Promise.reject(this.refusal.error);
    return (this.renewal ??= this.obtain().finally(() => (this.renewal = undefined)));
  }

  private async obtain(): Promise<Tokens> {
    try {
      const tokens = await (this.terms.flow === 'client' ? this.askAsClient() : this.refresh());
      this.context.tokens.set(this.key, JSON.stringify(tokens));
      return this.tokens() ?? tokens;
    } catch (error) {
      if (error instanceof WotError && error.code === 'unauthorized') {
        this.refusal = { error, until: performance.now() + REFUSAL_LIFE };
      }
      throw error;
    }
  }

  private askAsClient(): Promise<Tokens> {
    const { scheme, secrets, scopes } = this.terms;
    const parameters = { grant_type: 'client_credentials', ...(scopes.length > 0 && { scope: scopes.join(' ') }) };
    const { network, closed } = this.context;
    return requestTokens({ url: scheme.token ?? '', parameters, secrets, network, abort: closed });
  }

  /** Closing does not abort it: the reply may hold the only valid refresh token. */
  private async refresh(): Promise<Tokens> {
    const { scheme, secrets } = this.terms;
    const token = this.tokens()?.refresh;
    if (!token) {
      throw new WotError('unauthorized', 'OAuth2 needs you to sign in; press "Sign in" in the settings of this Thing', {
        unsent: true,
      });
    }
    const parameters = { grant_type: 'refresh_token', refresh_token: token };
    const url = scheme.refresh ?? scheme.token ?? '';
    const pending = refreshes.get(token) ?? requestTokens({ url, parameters, secrets, network: this.context.network });
    refreshes.set(token, pending);
    try {
      const tokens = await pending;
      return { ...tokens, refresh: tokens.refresh ?? token };
    } catch (error) {
      const revoked = error instanceof WotError && getMember(error.cause?.body, 'error') === 'invalid_grant';
      if (revoked && this.tokens()?.refresh === token) this.context.tokens.set(this.key, undefined);
      throw error;
    } finally {
      refreshes.delete(token);
    }
  }
}
