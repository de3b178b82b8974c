import { type ErrorCode, messageOf, WotError } from '../../errors';
import { isObject } from '../../support/json';

const CODES: Record<ErrorCode, true> = {
  unreachable: true,
  timeout: true,
  unauthorized: true,
  rejected: true,
  'invalid-input': true,
  'invalid-output': true,
  'invalid-td': true,
  'unknown-thing': true,
  'unknown-affordance': true,
  unsupported: true,
  overloaded: true,
};

/**
 * An integration's error as a WotError. One with a valid `code` keeps it, and its `details`, since another package has
 * no copy of the class, or a different one. Its `cause` is dropped: a library's error may hold credentials.
 */
export function adoptError(error: unknown, fallback: ErrorCode): WotError {
  if (error instanceof WotError) return error;
  const { code, message, details } = isObject(error) ? error : {};
  const text = typeof message === 'string' ? message : messageOf(error);
  if (typeof code !== 'string' || !Object.hasOwn(CODES, code)) return new WotError(fallback, text);
  return new WotError(code as ErrorCode, text, isObject(details) ? details : {});
}

/** For a function that must not be `async`. A rejection that nobody handles would end the process. */
export function refusePromise<T>(result: T, name: string): T {
  if (!(result instanceof Promise)) return result;
  result.catch(() => undefined);
  throw new WotError('unsupported', `the integration's ${name}() must not be async; report it to its author`);
}
