// Reading and validating the fields of a saved node, which a person may have written by hand.
import { isBrokerAddress } from '../../src/support/broker-address';
import { isObject, type JsonObject } from '../../src/support/json';
import { t } from './messages';

type FieldValidator = (value: unknown, options: { label?: string }) => boolean | string;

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

/** A validator that looks at the whole node. The reason is shown as HTML, so it must never quote a TD. */
export function byNode<Fields>(
  whyInvalid: (node: Editor.Node<Fields>) => string | undefined,
): Editor.FieldDefinition<Fields>['validate'] {
  const validate = function (this: Editor.Node<Fields>): string | true {
    return whyInvalid(this) ?? true;
  };
  // The editor takes a returned text for a reason only from a function of two parameters.
  return Object.defineProperty(validate, 'length', { value: 2 });
}

function optional(label: string, rule: string, accepts: (value: unknown) => boolean, values = {}): FieldValidator {
  return (value, options) =>
    isBlank(value) ||
    usesEnvironment(value) ||
    accepts(value) ||
    t(`common.invalid.${rule}`, { label, ...options, ...values });
}

export function wholeNumber(label: string, minimum: number): FieldValidator {
  const accepts = (value: unknown): boolean => Number.isInteger(Number(value)) && Number(value) >= minimum;
  return optional(label, 'wholeNumber', accepts, { minimum });
}

export function jsonObject(label: string): FieldValidator {
  return optional(label, 'jsonObject', (value) => parseObject(value) !== undefined);
}

export function absoluteUrl(label: string): FieldValidator {
  return optional(label, 'url', (value) => /^[a-z][a-z\d+.-]*:\/\/\S/i.test(String(value).trim()));
}

export function brokerAddress(label: string): FieldValidator {
  return optional(label, 'broker', (value) => isBrokerAddress(String(value)));
}

export function messageProperty(label: string): FieldValidator {
  return optional(label, 'property', (value) => RED.utils.validateTypedProperty(value, 'msg') === true);
}

/** A URL without its login and query, which may hold secrets. */
export function addressLabel(url: string): string {
  return url.replace(/\/\/[^/]*@/, '//').replace(/\?.*/s, '');
}
