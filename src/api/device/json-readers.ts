// Reads what a device says, in which anything may be missing or of another type.
import { parseDeviceJson } from '../../support/exact-json';
import { asText, getMember, isObject, type JsonObject } from '../../support/json';

/** The value at a path such as `aenergy.total` or `relays.0.ison`. */
export const memberAt = (json: unknown, path: string): unknown => path.split('.').reduce(getMember, json);

export function numberAt(json: unknown, path: string): number | undefined {
  const value = memberAt(json, path);
  return Number.isFinite(value) ? (value as number) : undefined;
}

export function booleanAt(json: unknown, path: string): boolean | undefined {
  const value = memberAt(json, path);
  return typeof value === 'boolean' ? value : undefined;
}

/** Trimmed, and undefined if blank, which is how some firmware says that nothing is set. */
export function textAt(json: unknown, path: string): string | undefined {
  return asText(memberAt(json, path))?.trim() || undefined;
}

/** Empty for what is no object. */
export function objectAt(json: unknown, path: string): JsonObject {
  const value = memberAt(json, path);
  return isObject(value) ? value : {};
}

/** Empty for what is no array. */
export function listAt(json: unknown, path: string): readonly unknown[] {
  const value = memberAt(json, path);
  return Array.isArray(value) ? value : [];
}

/** Undefined for what is no JSON object. */
export function parseObject(text: string): JsonObject | undefined {
  try {
    const value = parseDeviceJson(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
