import type { Abort } from '../net/abort';
import type { Network } from '../net/network';
import type { Form, SecurityScheme } from '../td/thing';
import type { Secrets, Security, TokenStore } from './security';

export type SecretField = keyof Secrets;

/** What one scheme adds to a form's security. */
export type Protection = Omit<Security, 'identity' | 'proxy'>;

/** The keyring, as the schemes see it. */
export interface SchemeContext {
  readonly network: Network;
  readonly tokens: TokenStore;
  /** Aborted when the keyring closes. */
  readonly closed: Abort;
  /** State that forms share, such as a nonce or a token. */
  keep<T>(key: string, create: () => T): T;
  /** Adds a secret that was obtained later, such as a token, to those that are redacted. */
  conceal(secret: string): void;
}

export interface SchemeUse {
  readonly scheme: SecurityScheme;
  readonly form: Form;
  readonly secrets: Secrets;
  readonly context: SchemeContext;
}

export interface Scheme {
  /** The credentials to ask the user for. */
  fields(scheme: SecurityScheme): readonly SecretField[];
  /** The one that a bare text in `secrets` stands for. */
  readonly bare?: SecretField;
  /** Throws `unauthorized` if a credential is missing, and `unsupported` if the definition cannot be followed. */
  protect(use: SchemeUse): Protection;
}
