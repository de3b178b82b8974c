// The login for a device, and the care that firmware 2.0 asks for ("Authentication" in Shelly's API manual).
import { createHash } from 'node:crypto';
import { type BaseContext, type Secrets, wait, WotError } from '../../index';
import type { ShellyIdentity } from './identity';

/** Without a free nonce, the device answers 429 for two seconds. */
const THROTTLE = 2_100;
/** A nonce lasts an hour. Firmware 2.0.0 never frees the place of one that has expired, so a new one is seldom taken. */
export const NONCE_LIFE = 50 * 60_000;
const FREE_FAILURES = 3;
const PAUSE_AFTER_FAILURES = 5 * 60_000;

export interface ShellyLogin {
  readonly username: string;
  readonly password: string;
}

/** By device: how often its last password, by its hash, was refused. */
const failures = new Map<string, { readonly hash: string; readonly count: number; readonly at: number }>();

export const sha256 = (...parts: readonly (string | number)[]): string =>
  createHash('sha256').update(parts.join(':')).digest('hex');

export const wrongPassword = (): WotError =>
  new WotError('unauthorized', 'the Shelly refused the password; enter that of its own web page', { unsent: true });

export const missingPassword = (): WotError =>
  new WotError('unauthorized', 'the Shelly asks for a password; enter that of its own web page', { unsent: true });

export function loginFor({ generation }: ShellyIdentity, secrets: Secrets): ShellyLogin | undefined {
  const { username, password } = secrets;
  return password ? { username: (generation === 1 && username) || 'admin', password } : undefined;
}

const isUnauthorized = (error: unknown): boolean => error instanceof WotError && error.code === 'unauthorized';

/** Where logins are rationed, a refusal takes a nonce, so the device's own word that it is locked is enough. */
async function withoutLogin<T>({ rationsLogins }: ShellyIdentity, work: () => Promise<T>): Promise<T> {
  if (rationsLogins) throw missingPassword();
  return work().catch((error: unknown) => {
    throw isUnauthorized(error) ? missingPassword() : error;
  });
}

/** Runs work that logs in. A password that keeps failing is seldom tried, since it would lock other clients out. */
export async function sparingLogins<T>(
  identity: ShellyIdentity,
  credentials: Secrets,
  work: () => Promise<T>,
): Promise<T> {
  const { device, rationsLogins } = identity;
  const login = loginFor(identity, credentials);
  if (!login) return withoutLogin(identity, work);
  if (!rationsLogins) return work();
  const hash = sha256(device, login.password);
  const last = failures.get(device);
  const { count, at } = last?.hash === hash ? last : { count: 0, at: 0 };
  if (count >= FREE_FAILURES && Date.now() - at < PAUSE_AFTER_FAILURES) throw wrongPassword();
  try {
    const result = await work();
    if (failures.get(device)?.hash === hash) failures.delete(device);
    return result;
  } catch (error) {
    if (isUnauthorized(error)) failures.set(device, { hash, count: count + 1, at: Date.now() });
    throw error;
  }
}

/** A 429 comes from the login, so the request was not carried out, and is sent again. */
export async function outlastingThrottle<T>(
  context: BaseContext,
  signal: AbortSignal,
  request: () => Promise<T>,
): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await request();
    } catch (error) {
      if (!(error instanceof WotError) || error.cause?.status !== 429) throw error;
      const text = 'the Shelly takes no login for now (429), after too many by other clients or with a wrong password';
      if (tries === 3) throw new WotError('rejected', text, { cause: error.cause, unsent: true });
    }
    await wait(context, THROTTLE, signal);
  }
}
