// Ajv's errors as one sentence that says where the value is off and what is allowed there.
import type { ErrorObject } from 'ajv';
import { getMember } from '../support/json';
import { parsePointer } from '../support/json-pointer';
import { describeTypes } from '../support/json-types';
import { describeFormat } from './formats';

const MOST_LISTED = 12;
const MOST_ALTERNATIVES = 4;

function shorten(text: string, length = 60): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

function quote(value: unknown): string {
  return shorten(JSON.stringify(value));
}

function list(values: readonly unknown[]): string {
  const more = values.length > MOST_LISTED ? ` and ${values.length - MOST_LISTED} more` : '';
  return values.slice(0, MOST_LISTED).map(quote).join(', ') + more;
}

function count(amount: unknown, noun: string): string {
  return `${String(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

/** A value in a few words. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return value === '' ? 'empty text' : `the text ${quote(shorten(value, 40))}`;
  if (typeof value === 'function') return 'a function';
  if (Buffer.isBuffer(value)) return 'a Buffer';
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

/** "the value", or "the value at colour.stops[2]". */
export function describePlace(path: readonly string[]): string {
  const steps = path.map((step, index) => (/^\d+$/.test(step) ? `[${step}]` : `${index ? '.' : ''}${shorten(step)}`));
  return steps.length > 0 ? `the value at ${shorten(steps.join(''), 200)}` : 'the value';
}

function range({ keyword, schema, parentSchema }: ErrorObject): string {
  const { minimum, maximum } = parentSchema as { minimum?: number; maximum?: number };
  if (minimum !== undefined && maximum !== undefined) return `be between ${minimum} and ${maximum}`;
  return `be at ${keyword === 'minimum' ? 'least' : 'most'} ${String(schema)}`;
}

function among({ schema }: ErrorObject): string {
  const values = schema as unknown[];
  return `be ${values.length > 1 ? 'one of ' : ''}${list(values)}`;
}

function noOtherMember({ params, parentSchema }: ErrorObject): string {
  const known = Object.keys(getMember(parentSchema, 'properties') ?? {});
  return `not have the member ${quote(params.additionalProperty)}${known.length > 0 ? ` (it takes ${list(known)})` : ''}`;
}

/** What follows "must". These name the value that was given too; the rest do not, as a long text may be a password. */
const DEMANDS_WITH_VALUE: Record<string, (error: ErrorObject) => string> = {
  type: ({ schema }) => `be ${describeTypes(schema as string[])}`,
  enum: among,
  enumWithExtras: among,
  minimum: range,
  maximum: range,
  exclusiveMinimum: ({ schema }) => `be above ${String(schema)}`,
  exclusiveMaximum: ({ schema }) => `be below ${String(schema)}`,
  multipleOf: ({ schema }) => `be a multiple of ${String(schema)}`,
};

const DEMANDS: Record<string, (error: ErrorObject) => string> = {
  ...DEMANDS_WITH_VALUE,
  minLength: ({ schema }) => `have at least ${count(schema, 'character')}`,
  maxLength: ({ schema }) => `have at most ${count(schema, 'character')}`,
  pattern: ({ schema }) => `match the pattern ${shorten(String(schema), 120)}`,
  format: ({ schema }) => `be ${describeFormat(schema)}`,
  minItems: ({ schema }) => `have at least ${count(schema, 'item')}`,
  maxItems: ({ schema }) => `have at most ${count(schema, 'item')}`,
  additionalItems: ({ params }) => `have at most ${count(params.limit, 'item')}`,
  uniqueItems: () => 'not hold the same item twice',
  lacksItem: () => 'hold an item of the kind that the schema asks for',
  required: ({ params }) => `have the member ${quote(params.missingProperty)}`,
  additionalProperties: noOtherMember,
  propertyNames: ({ params }) => `not have a member named ${quote(params.propertyName)}`,
  minProperties: ({ schema }) => `have at least ${count(schema, 'member')}`,
  maxProperties: ({ schema }) => `have at most ${count(schema, 'member')}`,
  oneOf: () => 'fit exactly one of the alternatives in the schema, but fits several',
  not: () => 'not be one that the schema rules out',
};

function demandOf(error: ErrorObject): string {
  return DEMANDS[error.keyword]?.(error) ?? 'be left out';
}

/** The errors are about one place, and meeting any of them would do. */
function sentenceOf(errors: readonly ErrorObject[]): string {
  const [{ instancePath, data }] = errors as [ErrorObject];
  const demands = [...new Set(errors.map(demandOf))].slice(0, MOST_ALTERNATIVES).join(', or ');
  const showsValue = errors.every(({ keyword }) => keyword in DEMANDS_WITH_VALUE);
  return `${describePlace(parsePointer(instancePath))} must ${demands}${showsValue ? `, not ${describeValue(data)}` : ''}`;
}

/** Ajv stops at the first fault, so that several errors come from the branches of a `oneOf` or `anyOf`. */
export function explain(errors: readonly ErrorObject[]): string {
  const isSummary = ({ keyword, params }: ErrorObject): boolean =>
    keyword === 'if' || keyword === 'anyOf' || (keyword === 'oneOf' && !params.passingSchemas);
  const telling = errors.slice(0, 100).filter((error) => !isSummary(error));
  const whole = telling.findLast(({ keyword }) => ['oneOf', 'propertyNames'].includes(keyword));
  if (whole) return sentenceOf([whole]);
  // Ignore the branches for another type if any other branch matched further.
  const outermost = errors.at(-1)?.instancePath;
  const near = telling.filter(({ keyword, instancePath }) => keyword !== 'type' || instancePath !== outermost);
  const meant =
    near.some(({ keyword }) => keyword !== 'enum') || near.some((error) => error.instancePath !== outermost);
  const chosen = meant ? near : telling;
  const places = [...new Set(chosen.map((error) => error.instancePath))].slice(0, MOST_ALTERNATIVES);
  return places.map((place) => sentenceOf(chosen.filter((error) => error.instancePath === place))).join('; or ');
}
