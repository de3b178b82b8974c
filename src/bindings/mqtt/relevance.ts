import { isDeepStrictEqual } from 'node:util';
import { codecFor } from '../../codecs/codecs';
import { valueAt } from '../../support/json-pointer';
import type { Route } from '../binding';
import { ignoredValuesOf } from './terms';

export type IsRelevant = (payload: Buffer) => boolean;

const always: IsRelevant = () => true;
const unlessEmpty: IsRelevant = (payload) => payload.length > 0;

/** Whether a message holds a value for the affordance. Many may share a topic, each with its own member. */
export function relevanceFor({ form, affordance, op }: Route): IsRelevant {
  const ignored = ignoredValuesOf(form);
  const pointer = form.mapping?.unwrap;
  const contentType = form.responseContentType ?? form.contentType;
  // The consumer skips a notification that lacks its member. Only what waits for a value has to know here.
  const waitsForValue = !/^(observe|subscribe)/.test(op);
  if (ignored.length === 0 && !(pointer && waitsForValue)) {
    // An empty message clears a retained value, but it is also an event without data, and empty text.
    const isText =
      affordance?.kind === 'property' && affordance.schema.type === 'string' && /^text\//i.test(contentType);
    return isText || op.startsWith('subscribe') ? always : unlessEmpty;
  }
  const codec = codecFor(contentType, pointer && { type: ['object', 'array'] });
  return (payload) => {
    if (payload.length === 0) return false;
    try {
      const decoded = codec.decode(payload);
      // Text or bytes in place of members could not be decoded.
      if (pointer && (typeof decoded === 'string' || Buffer.isBuffer(decoded))) return true;
      const value = valueAt(decoded, pointer ?? []);
      return value !== undefined && !ignored.some((nothing) => isDeepStrictEqual(nothing, value));
    } catch {
      // The consumer reports what cannot be decoded.
      return true;
    }
  };
}
