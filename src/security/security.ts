import type { HttpSecurity } from '../net/http/settings';

export interface Secrets {
  username?: string;
  password?: string;
  token?: string;
  apiKey?: string;
  clientId?: string;
  clientSecret?: string;
  psk?: string;
}

/** As Node-RED's credential store holds them. Blank means not given. */
export interface Credentials extends Secrets {
  /** JSON text: `Secrets`, or one bare secret, keyed by security definition name. */
  secrets?: string;
}

/** Keeps OAuth2 tokens across restarts, somewhere as well protected as the credentials. */
export interface TokenStore {
  get(key: string): string | undefined;
  set(key: string, value: string | undefined): void;
}

/** A form's security with the user's credentials, in the shapes that the protocols take. Absent members do not apply. */
export interface Security extends HttpSecurity {
  /** For protocols that log in once per connection. */
  readonly login?: { readonly username: string; readonly password: string | undefined };
  readonly psk?: { readonly identity: string; readonly key: Buffer };
  /** For a device's own protocol: the credentials as they were given. */
  readonly secrets?: Secrets;
  /** Keys that fill variables of the href. */
  readonly uriVariables?: Readonly<Record<string, string>>;
}
