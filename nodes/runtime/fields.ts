// A saved field may be missing, blank, or text where a number or a boolean is meant.
import { messageOf, WotError, type ErrorCode } from '../../src/errors';
import { LONGEST_DELAY } from '../../src/net/deadline';
import { isObject, type JsonObject } from '../../src/support/json';

/** A node's fields as saved, unchecked. */
export type Fields = Readonly<Record<string, unknown>>;

export function textField(value: unknown): string | undefined {
  return typeof value === 'string' && value.trim() !== '' ? value.trim() : undefined;
}

/** A count or a time in ms. Zero and nonsense take the default, as a blank does. */
export function numberField(value: unknown): number | undefined {
  const number = Math.ceil(Number(value));
  return number > 0 ? Math.min(number, LONGEST_DELAY) : undefined;
}

/** A time in ms for which zero has a meaning of its own. */
export function durationField(value: unknown): number | undefined {
  const isZero = value === 0 || (textField(value) !== undefined && Number(value) === 0);
  return isZero ? 0 : numberField(value);
}

export function booleanField(value: unknown, fallback: boolean): boolean {
  if (value === true || value === 'true') return true;
  return value === false || value === 'false' ? false : fallback;
}

/** JSON text that holds an object. */
export function objectField(value: unknown, name: string, code: ErrorCode): JsonObject | undefined {
  if (isObject(value)) return value;
  const text = textField(value);
  if (text === undefined) return undefined;
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    // The parser quotes the text, which may hold a key.
    throw new WotError(
      code,
      `the field ${name} is not valid JSON${/ at position \d+/.exec(messageOf(error))?.[0] ?? ''}`,
    );
  }
  if (!isObject(parsed)) throw new WotError(code, `the field ${name} must be a JSON object`);
  return parsed;
}
