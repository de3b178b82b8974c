import type { JsonObject } from '../support/json';

export interface Identity {
  /** Its segment in URLs and topics. */
  readonly slug: string;
  readonly id: string;
  readonly title: string;
  /** Further members for the TD, such as `description` and `@type`. */
  readonly annotations?: JsonObject;
}

export function isSlug(text: string): boolean {
  return /^[\p{L}\p{N}_~-][\p{L}\p{N}._~-]{0,99}$/u.test(text);
}

/** A TD's `id` must be a URI. */
export function isThingId(text: string): boolean {
  return /^[a-z][a-z\d+.-]*:[\w.~:/?#[\]@!$&'()*+,;=%-]+$/i.test(text);
}
