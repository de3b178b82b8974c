// Where each part of a value lies among raw bytes, as its schema tells it.
import { membersOf } from '../schema/enumerations';
import { numberTypeOf } from '../schema/number-types';
import { describesBytes } from '../schema/structure';
import { openTypesOf } from '../schema/types';
import { isObject, toArray } from '../support/json';
import type { DataSchema } from '../td/thing';
import { boundsOf, examplesOf, LISTED, SCALED } from './wire-schema';

interface BitRange {
  /** In bits, from the start of the object around it. */
  readonly offset: number;
  /** Undefined where the field takes all the remaining bytes. */
  readonly bits: number | undefined;
}

export type NumberField = {
  /** The wire values that the form names, as it spells them. */
  readonly listed: readonly unknown[];
} & (
  | { readonly kind: 'integer'; readonly signed: (bits: number) => boolean; readonly rounds: boolean }
  | { readonly kind: 'float' }
);

export type BinaryField = BitRange &
  (
    | NumberField
    | { readonly kind: 'boolean' }
    | { readonly kind: 'string' }
    | { readonly kind: 'object'; readonly members: readonly (readonly [string, SizedField])[] }
    | { readonly kind: 'array'; readonly item: SizedField }
  );

export type SizedField = BinaryField & { readonly bits: number };

/** The `signed` parameter, where there is one. */
type Signed = boolean | undefined;

/** TDs write these as numbers and as text. */
export function countIn(value: unknown): number | undefined {
  return (typeof value === 'number' || typeof value === 'string') && /^\d{1,9}$/.test(String(value))
    ? Number(value)
    : undefined;
}

/** Undefined where the schema does not say how to read bytes. */
export function fieldOf(schema: unknown, signed: Signed, defaultOffset = 0): BinaryField | undefined {
  if (!isObject(schema) || describesBytes(schema)) return undefined;
  const type = typeOf(schema);
  const numberType = numberTypeOf(type);
  const givenOffset = countIn(schema['ex:bitOffset']);
  const offset = givenOffset ?? defaultOffset;
  const bits = countIn(schema['ex:bitLength']) || numberType?.bits;
  const listed = toArray(schema[LISTED]);
  if (type === 'number' || numberType?.kind === 'float') return { kind: 'float', offset, bits, listed };
  if (type === 'integer' || numberType) {
    const declared = numberType?.kind === 'uint' ? false : (signed ?? (numberType && true));
    const isSigned = declared === undefined ? likelySign(schema) : () => declared;
    return { kind: 'integer', offset, bits, listed, signed: isSigned, rounds: schema[SCALED] === true };
  }
  if (type === 'boolean') return { kind: type, offset, bits: bits ?? (givenOffset === undefined ? undefined : 1) };
  if (type === 'string') return { kind: type, offset, bits };
  if (type === 'object') return objectField(schema, signed, { offset, bits });
  const item = type === 'array' ? fieldOf(schema.items, signed) : undefined;
  return isSized(item) ? { kind: 'array', offset, bits, item } : undefined;
}

/** Whole bytes are signed unless the range needs the top bit. A few bits are signed only if the range needs a sign. */
function likelySign(schema: DataSchema): (bits: number) => boolean {
  const { lower, upper } = boundsOf(schema);
  const known = [lower ?? 0, upper ?? 0, ...examplesOf(schema)];
  const isNegative = known.some((value) => value < 0);
  const most = known.reduce((a, b) => Math.max(a, b));
  return (bits) => isNegative || (bits % 8 === 0 && most < 2 ** (bits - 1));
}

export function typeOf(schema: DataSchema): unknown {
  const named = toArray(schema.type).find((type) => type !== 'null');
  if (named !== undefined) return named;
  const values = membersOf([schema], { root: schema, thing: undefined, contexts: [] }).map(({ value }) => value);
  const listsIntegers = values.length > 0 && values.every(Number.isInteger);
  return listsIntegers && openTypesOf(schema, schema).length === 0 ? 'integer' : undefined;
}

/** A member without an offset follows the one before it. */
function objectField(schema: DataSchema, signed: Signed, span: BitRange): BinaryField | undefined {
  const members: [string, SizedField][] = [];
  let next = 0;
  let end = 0;
  for (const [name, inner] of Object.entries(isObject(schema.properties) ? schema.properties : {})) {
    const member = fieldOf(inner, signed, next);
    if (!isSized(member)) return undefined;
    members.push([name, member]);
    next = member.offset + member.bits;
    end = Math.max(end, next);
  }
  return members.length > 0
    ? { kind: 'object', offset: span.offset, bits: Math.max(end, span.bits ?? 0), members }
    : undefined;
}

function isSized(field: BinaryField | undefined): field is SizedField {
  return field?.bits !== undefined;
}
