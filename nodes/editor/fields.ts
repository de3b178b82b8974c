// Reading and validating the fields of a saved node, which a person may have written by hand.
import { isObject, type JsonObject } from '../../src/support/json';
import { t } from './messages';

type Validator = (value: unknown, options: { label?: string }) => boolean | string;

export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}

/** Only the runtime knows what such a field will hold. */
export function usesEnvironment(value: unknown): boolean {
  return typeof value === 'string' && /\$\{[^}]+\}|^\$\(\w+\)$/.test(value);
}

/** A field of JSON text, which a hand-written flow may give as the value itself. */
export function asJsonText(value: unknown): string {
  if (isBlank(value)) return '';
  return typeof value === 'string' ? value : JSON.stringify(value, null, 2);
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A blank field is the empty object. Undefined where the field holds anything else than an object. */
export function parseObject(field: unknown): JsonObject | undefined {
  const value = parseJson(asJsonText(field) || '{}');
  return isObject(value) ? value : undefined;
}

function optional(field: string, rule: string, accepts: (value: unknown) => boolean, values = {}): Validator {
  // The editor shows the returned text only if the function declares two parameters.
  return (value, { label = field }) =>
    isBlank(value) || usesEnvironment(value) || accepts(value) || t(`common.invalid.${rule}`, { label, ...values });
}

export function wholeNumber(field: string, minimum: number): Validator {
  const accepts = (value: unknown): boolean => Number.isInteger(Number(value)) && Number(value) >= minimum;
  return optional(field, 'wholeNumber', accepts, { minimum });
}

export function jsonObject(field: string): Validator {
  return optional(field, 'jsonObject', (value) => parseObject(value) !== undefined);
}

export function absoluteUrl(field: string): Validator {
  return optional(field, 'url', (value) => /^[a-z][a-z\d+.-]*:\/\/\S/i.test(String(value).trim()));
}

export function messageProperty(field: string): Validator {
  return optional(field, 'property', (value) => RED.utils.validateTypedProperty(value, 'msg') === true);
}
