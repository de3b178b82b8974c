import type { FormatName } from 'ajv-formats';

/** The formats that are checked, each with the ajv-formats check that does it. Any other is an annotation. */
const FORMATS = new Map<string, { check: FormatName; words: string }>([
  // Devices without a notion of time zones leave the offset out.
  ['date-time', { check: 'iso-date-time', words: 'a date and time such as 2030-01-31T18:30:00Z' }],
  ['time', { check: 'iso-time', words: 'a time such as 18:30:00' }],
  ['date', { check: 'date', words: 'a date such as 2030-01-31' }],
  ['duration', { check: 'duration', words: 'a duration such as PT1H30M' }],
  ['email', { check: 'email', words: 'a mail address' }],
  ['hostname', { check: 'hostname', words: 'a host name' }],
  ['ipv4', { check: 'ipv4', words: 'an IPv4 address' }],
  ['ipv6', { check: 'ipv6', words: 'an IPv6 address' }],
  ['uri', { check: 'uri', words: 'an absolute URI' }],
  ['uri-reference', { check: 'uri-reference', words: 'a URI' }],
  ['uri-template', { check: 'uri-template', words: 'a URI template' }],
  ['uuid', { check: 'uuid', words: 'a UUID' }],
  ['json-pointer', { check: 'json-pointer', words: 'a JSON Pointer' }],
]);

/** What a format asks for, in words, or undefined for one that is not checked. */
export function describeFormat(name: unknown): string | undefined {
  return typeof name === 'string' ? FORMATS.get(name)?.words : undefined;
}

type FormatCheck = RegExp | ((text: string) => boolean);

export function formatTest(name: string): (text: string) => boolean {
  const { fullFormats } = require('ajv-formats/dist/formats') as {
    fullFormats: Record<string, FormatCheck | { validate: FormatCheck }>;
  };
  const format = fullFormats[FORMATS.get(name)?.check ?? name] as FormatCheck | { validate: FormatCheck };
  const check = 'validate' in format ? format.validate : format;
  return check instanceof RegExp ? (text) => check.test(text) : check;
}
