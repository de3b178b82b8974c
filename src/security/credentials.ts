import { WotError } from '../errors';
import { getMember, isObject, type JsonObject } from '../support/json';
import { unsetVariable, variableIn } from '../support/variables';
import type { SecurityScheme } from '../td/thing';
import type { SecretField } from './scheme';
import { schemes } from './schemes';
import { basicToken, clientToken } from './schemes/basic';
import { bareToken } from './schemes/bearer';
import type { Credentials, Secrets } from './security';

const FIELDS: readonly SecretField[] = ['username', 'password', 'token', 'apiKey', 'clientId', 'clientSecret', 'psk'];
/** The schemes whose user name and password are a broker's login too. */
export const LOGIN_SCHEMES: readonly string[] = ['basic', 'digest', 'auto'];
/** White space around these is an accident of pasting. */
const TRIMMED: readonly SecretField[] = ['token', 'apiKey', 'clientId', 'clientSecret'];

function given(source: unknown): Secrets {
  const secrets: Secrets = {};
  for (const field of FIELDS) {
    const value = getMember(source, field);
    const text = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
    const secret = TRIMMED.includes(field) ? text.trim() : text;
    // By way of UTF-8, which replaces the lone surrogates that cannot be percent-encoded.
    if (secret.trim()) secrets[field] = Buffer.from(secret).toString();
  }
  return secrets;
}

/** Throws where one of these credentials is an environment variable that is not set, so that its name is never sent. */
export function refuseUnset(secrets: Secrets, fields: readonly SecretField[] = FIELDS): void {
  for (const field of fields) {
    const name = variableIn(secrets[field]);
    if (name !== undefined) throw unsetVariable(name, `the credential "${field}"`);
  }
}

function parseNamed(text: unknown): JsonObject | undefined {
  try {
    const named: unknown = typeof text === 'string' ? JSON.parse(text.trim() || '{}') : (text ?? {});
    return isObject(named) ? named : undefined;
  } catch {
    return undefined;
  }
}

/** What the user gave: the common fields, and those that `secrets` holds for one definition. */
export class GivenCredentials {
  readonly common: Secrets;
  /** Undefined if `secrets` is malformed. */
  private readonly named: JsonObject | undefined;
  /** The variable that stands for all of `secrets`, and is not set. */
  private readonly namedVariable: string | undefined;

  constructor(credentials: Credentials) {
    this.common = given(credentials);
    this.named = parseNamed(credentials.secrets);
    this.namedVariable = this.named ? undefined : variableIn(credentials.secrets);
  }

  get isEmpty(): boolean {
    return this.namedVariable === undefined && Object.keys({ ...this.common, ...this.named }).length === 0;
  }

  for({ scheme, definition }: SecurityScheme): Secrets {
    if (!this.named) {
      if (scheme === 'nosec') return this.common;
      if (this.namedVariable !== undefined) throw unsetVariable(this.namedVariable, 'the credential "secrets"');
      // The parser's own message would quote the text.
      const advice = 'must be a JSON object keyed by security definition name';
      throw new WotError('unauthorized', `the "secrets" credential ${advice}`, { unsent: true });
    }
    const entry = getMember(this.named, definition);
    const own = given(isObject(entry) ? entry : { [schemes.get(scheme)?.bare ?? '']: entry });
    // A definition with its own client ID ignores the common token, which is then meant for another scheme.
    return { ...this.common, ...(own.clientId && { token: undefined }), ...own };
  }

  /** Every text that must never be shown. User names and client IDs are not among them. */
  secretTexts(): string[] {
    const entries = Object.values(this.named ?? {}).map((entry) => (isObject(entry) ? entry : { password: entry }));
    return [{}, ...entries].flatMap((entry) => {
      const secrets = { ...this.common, ...given(entry) };
      const { username, password, token, apiKey, clientSecret, psk } = secrets;
      return [
        ...[password, token && bareToken(token), apiKey, clientSecret, psk?.replace(/^0x/i, '')],
        (username || password) && basicToken(secrets),
        clientSecret && clientToken(secrets),
      ].filter((text): text is string => Boolean(text) && variableIn(text) === undefined);
    });
  }
}
