import { createHmac, randomBytes } from 'node:crypto';
import { toWotError, WotError } from '../errors';
import { Abort } from '../net/abort';
import { type Network, systemNetwork } from '../net/network';
import type { Form, SecurityScheme } from '../td/thing';
import { allOf } from './combo';
import { GivenCredentials, LOGIN_SCHEMES, refuseUnset } from './credentials';
import { needsPsk, reachesBroker } from './handshakes';
import { explainingMismatch } from './mismatch';
import { Redactor } from './redactor';
import { unusable } from './refusals';
import type { Protection, SchemeContext, SecretField } from './scheme';
import { schemes } from './schemes';
import { basicToken } from './schemes/basic';
import { bareToken } from './schemes/bearer';
import { unstatedPsk } from './schemes/psk';
import type { Credentials, Secrets, Security, TokenStore } from './security';

/** Makes an identity useless for guessing a password. */
const IDENTITY_KEY = randomBytes(32);
/** Servers and grants whose state is kept. A source may lead to any number of servers. */
const KEPT_STATES = 1_000;

export interface KeyringOptions {
  readonly credentials: Credentials;
  readonly network: Network;
  readonly tokens?: TokenStore | undefined;
  /** Takes further secrets out of a text. */
  readonly redact?: ((text: string) => string) | undefined;
  /** Why nothing may be sent at all. */
  readonly fault?: WotError | undefined;
}

export function memoryTokenStore(): TokenStore {
  const tokens = new Map<string, string | undefined>();
  return { get: (key) => tokens.get(key), set: (key, value) => void tokens.set(key, value) };
}

/** Choices with credentials sort first, so that what the user gave is used even where the Thing needs none. */
function rankOf(choice: readonly SecurityScheme[]): number {
  if (choice.every(({ scheme }) => scheme === 'nosec')) return 2;
  return choice.every(({ scheme }) => scheme === 'nosec' || scheme === 'auto') ? 1 : 0;
}

/** The credentials of one Thing or source, and all that is learned while using them. */
export class Keyring {
  readonly hasSecrets: boolean;
  private readonly credentials: GivenCredentials;
  private readonly redactor: Redactor;
  private readonly states = new Map<string, unknown>();
  private context: SchemeContext | undefined;

  constructor(private readonly options: KeyringOptions) {
    this.credentials = new GivenCredentials(options.credentials);
    this.redactor = new Redactor(this.credentials.secretTexts());
    this.hasSecrets = !this.credentials.isEmpty;
  }

  /** Takes the first of the form's choices that the credentials satisfy. */
  securityFor(form: Form): Security {
    this.checkUsable(form);
    const choices = form.security.length > 0 ? form.security.toSorted((a, b) => rankOf(a) - rankOf(b)) : [[]];
    const refusals: WotError[] = [];
    for (const choice of choices) {
      try {
        return this.apply(choice, form);
      } catch (error) {
        refusals.push(toWotError(error, 'unsupported'));
      }
    }
    const unauthorized = refusals.filter(({ code }) => code === 'unauthorized');
    const texts = new Set((unauthorized.length > 0 ? unauthorized : refusals).map(({ message }) => message));
    const code = unauthorized.length > 0 ? 'unauthorized' : 'unsupported';
    throw new WotError(code, [...texts].slice(0, 4).join('. Or else: '), { unsent: true });
  }

  /** For a source that logs in by itself. Throws where one of them is an environment variable that is not set. */
  secrets(fields: readonly SecretField[]): Secrets {
    if (this.options.fault) throw this.options.fault;
    const { common } = this.credentials;
    refuseUnset(common, fields);
    return Object.fromEntries(fields.map((field) => [field, common[field]]));
  }

  /** For a protocol that logs in by itself. */
  securityOf(fields: readonly SecretField[]): Security {
    const secrets = this.secrets(fields);
    const texts = Object.values(secrets);
    const identity = createHmac('sha256', IDENTITY_KEY).update(JSON.stringify(texts)).digest('base64url');
    return { identity: texts.some(Boolean) ? identity : '', secrets };
  }

  redact(text: string): string {
    const masked = this.redactCredentials(text);
    return this.options.redact?.(masked) ?? masked;
  }

  /** As `redact`, but without `options.redact`. */
  redactCredentials(text: string): string {
    return this.redactor.redact(text);
  }

  /** Ends requests for tokens. `redact` goes on working, for errors that are still on their way. */
  close(): void {
    this.context?.closed.abort(new WotError('unreachable', 'the request was cancelled'));
    this.states.clear();
    this.context = undefined;
  }

  /** Before any choice is made, since a credential that was meant to be there must not fall back to `nosec`. */
  private checkUsable(form: Form): void {
    if (this.options.fault) throw this.options.fault;
    if (!this.hasSecrets) return;
    for (const scheme of form.security.flat()) {
      const known = schemes.get(scheme.scheme);
      if (known) refuseUnset(this.credentials.for(scheme), known.fields(scheme));
    }
    const { common } = this.credentials;
    if (reachesBroker(form)) refuseUnset(common, ['username', 'password']);
    if (needsPsk(form) || form.scheme === 'mqtts') refuseUnset(common, ['username', 'psk']);
  }

  private apply(choice: readonly SecurityScheme[], form: Form): Security {
    const direct = choice.filter((scheme) => !scheme.proxy);
    const joint = allOf(direct.map((scheme) => this.protect(scheme, form)));
    const stated = direct.length === 1 && direct[0] ? explainingMismatch(direct[0], joint) : joint;
    const protection = needsPsk(form) ? { ...unstatedPsk(this.credentials.common), ...stated } : stated;
    const proxied = choice.find((scheme) => scheme.proxy);
    const proxy = proxied && this.proxyFor(proxied, form);
    // A broker wants its login whatever the TD says, and most TDs say `nosec`.
    const asksForLogin = direct.find(({ scheme }) => LOGIN_SCHEMES.includes(scheme));
    const { username, password } = asksForLogin ? this.credentials.for(asksForLogin) : this.credentials.common;
    const login = username === undefined ? undefined : { username, password };
    const identity = this.identify(choice, form, { login, psk: protection.psk });
    return { identity, ...protection, ...(login && { login }), ...(proxy && { proxy }) };
  }

  private identify(choice: readonly SecurityScheme[], form: Form, { login, psk }: Partial<Security>): string {
    // Over TCP a broker sees only the login and the key, so Things that differ in anything else share its connection.
    const isBrokerOverTcp = form.scheme === 'mqtt' || form.scheme === 'mqtts';
    const key = form.scheme === 'mqtt' ? undefined : psk;
    const matters = ({ scheme, proxy }: SecurityScheme): boolean =>
      proxy !== undefined || (this.hasSecrets && scheme !== 'nosec' && !isBrokerOverTcp);
    const particulars = choice
      .filter(matters)
      .map((scheme) => [{ ...scheme, definition: '', description: '' }, this.credentials.for(scheme), form.scopes]);
    if (!login && !key && particulars.length === 0) return '';
    // Two sign-ins with one client may be two people.
    const owner = choice.some(({ flow }) => flow === 'code') ? this.keep('owner', () => randomBytes(16)) : '';
    return createHmac('sha256', IDENTITY_KEY)
      .update(JSON.stringify([login, key, particulars]))
      .update(owner)
      .digest('base64url');
  }

  private protect(scheme: SecurityScheme, form: Form): Protection {
    const known = schemes.get(scheme.scheme);
    if (!known) throw unusable(scheme, `is not supported; the pack has ${[...schemes.keys()].join(', ')}`);
    this.context ??= this.makeContext();
    return known.protect({ scheme, form, secrets: this.credentials.for(scheme), context: this.context });
  }

  private proxyFor(scheme: SecurityScheme, form: Form): Security['proxy'] {
    const { authorize, challenged } = this.protect(scheme, form);
    const secrets = this.credentials.for(scheme);
    const fixed = { basic: `Basic ${basicToken(secrets)}`, bearer: `Bearer ${bareToken(secrets.token ?? '')}` }[
      scheme.scheme
    ];
    return { url: scheme.proxy ?? '', authorization: fixed, authorize, challenged };
  }

  private keep<T>(key: string, create: () => T): T {
    if (!this.states.has(key)) {
      if (this.states.size >= KEPT_STATES) this.states.clear();
      this.states.set(key, create());
    }
    return this.states.get(key) as T;
  }

  private makeContext(): SchemeContext {
    return {
      network: this.options.network,
      tokens: this.options.tokens ?? memoryTokenStore(),
      closed: new Abort(),
      keep: (key, create) => this.keep(key, create),
      conceal: (secret) => this.redactor.add(secret),
    };
  }
}

export const emptyKeyring = new Keyring({ credentials: {}, network: systemNetwork });
