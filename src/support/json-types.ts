import { toArray } from './json';

const WORDS = new Map([
  ['string', 'text'],
  ['number', 'a number'],
  ['integer', 'a whole number'],
  ['boolean', 'true or false'],
  ['object', 'an object'],
  ['array', 'an array'],
  ['null', 'null'],
]);

/** The values of `type` in a schema. */
export const JSON_TYPES: readonly string[] = [...WORDS.keys()];

/** For a sentence: "text or a whole number". */
export function describeTypes(types: string | readonly string[]): string {
  return toArray(types)
    .map((type) => WORDS.get(type) ?? type)
    .join(' or ');
}
