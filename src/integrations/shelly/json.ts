// Reads what a device says, in which anything may be missing or of another type.
import { asText, getMember, isObject, type JsonObject, WotError } from '../../index';

/** The value at a path such as `aenergy.total`. */
export const at = (json: unknown, path: string): unknown => path.split('.').reduce(getMember, json);

export function numberAt(json: unknown, path: string): number | undefined {
  const value = at(json, path);
  return typeof value === 'number' ? value : undefined;
}

/** Undefined also for blank text, which is how some firmware says that nothing is set. */
export const textAt = (json: unknown, path: string): string | undefined => asText(at(json, path))?.trim() || undefined;

export function objectAt(json: unknown, path: string): JsonObject {
  const value = at(json, path);
  return isObject(value) ? value : {};
}

export function listAt(json: unknown, path: string): readonly unknown[] {
  const value = at(json, path);
  return Array.isArray(value) ? value : [];
}

export function objectReply(reply: unknown, request: string): JsonObject {
  if (isObject(reply)) return reply;
  throw new WotError('invalid-output', `the Shelly's answer to ${request} is not an object`);
}
