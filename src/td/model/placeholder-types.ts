import { WotError } from '../../errors';
import { isObject } from '../../support/json';
import type { Position } from './texts';

const TYPES = ['string', 'number', 'integer', 'boolean', 'array', 'object'] as const;
export type PlaceholderType = (typeof TYPES)[number];

const TERMS_BY_TYPE: Readonly<Record<PlaceholderType, readonly string[]>> = {
  string: ['id', 'title', 'description', 'base', 'href', 'unit', 'name', 'mqv:topic', 'instance', 'model'],
  number: ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf'],
  integer: [
    ...['minItems', 'maxItems', 'minLength', 'maxLength', 'cov:contentFormat', 'cov:accept'],
    ...['modv:unitID', 'modv:address', 'modv:quantity', 'modv:pollingTime', 'modv:timeout'],
  ],
  boolean: [
    ...['readOnly', 'writeOnly', 'observable', 'safe', 'idempotent', 'synchronous', 'success'],
    ...[
      'mqv:retain',
      'cov:confirmable',
      'modv:zeroBasedAddressing',
      'modv:mostSignificantByte',
      'modv:mostSignificantWord',
    ],
  ],
  array: ['enum', 'required', 'forms', 'links', 'oneOf'],
  object: [
    ...['properties', 'actions', 'events', 'uriVariables', 'securityDefinitions', 'schemaDefinitions'],
    ...['version', 'titles', 'descriptions', 'input', 'output', 'data', 'items'],
  ],
};

const WANTED: Readonly<Record<PlaceholderType, [description: string, fits: (value: unknown) => boolean]>> = {
  string: ['text', (value) => typeof value === 'string'],
  number: ['a number', Number.isFinite],
  integer: ['a whole number', Number.isInteger],
  boolean: ['true or false', (value) => typeof value === 'boolean'],
  array: ['a JSON array', Array.isArray],
  object: ['a JSON object', isObject],
};

export function asPlaceholderType(value: unknown): PlaceholderType | undefined {
  return TYPES.find((type) => type === value);
}

/** The type of a placeholder that is a whole value, where its place in the model tells. */
export function typeAt({ term, holder, inArray }: Position): PlaceholderType | undefined {
  if (inArray ? term === 'enum' : term === 'const' || term === 'default') return asPlaceholderType(holder.type);
  return inArray ? undefined : TYPES.find((type) => TERMS_BY_TYPE[type].includes(term));
}

export function asPlainText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** A dialog or an environment variable gives everything as text. The value stays out of the error: it may be a key. */
export function convert(name: string, value: unknown, type: PlaceholderType): unknown {
  if (type === 'string') return asPlainText(value);
  const converted = typeof value === 'string' ? parsed(value) : value;
  const [description, fits] = WANTED[type];
  if (!fits(converted)) throw new WotError('invalid-td', `the placeholder ${name} must be ${description}`);
  return converted;
}
