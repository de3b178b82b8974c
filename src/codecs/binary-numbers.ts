// One integer or float of a binary layout, to and from its bits in big-endian order.
import { WotError } from '../errors';
import type { NumberField } from './binary-fields';
import { floatBytes, integerBytes, readFloat, readInteger, readShortestFloat } from './bits';

const FLOAT_WIDTHS = [16, 32, 64];
const WIDEST_INTEGER = 128;

/** A value that the form lists comes as the form spells it. Throws `invalid-output`. */
export function readNumber(field: NumberField, run: Buffer, bits: number): unknown {
  refuseWidth(field, bits, 'invalid-output');
  const listed = field.listed.find(
    (value) => listedBytes(field, value, bits)?.equals(run) || (field.kind === 'integer' && isRoundedFrom(value, run)),
  );
  if (listed !== undefined) return listed;
  return field.kind === 'integer' ? readInteger(run, bits, field.signed(bits)) : readShortestFloat(run);
}

export function numberBytes(
  field: NumberField,
  value: unknown,
  bits: number,
  refuse: (demand: string) => never,
): Buffer {
  refuseWidth(field, bits, 'invalid-input');
  const listed = field.listed.includes(value) && listedBytes(field, value, bits);
  if (listed) return listed;
  const run = field.kind === 'integer' ? wholeBytes(field, value, bits, refuse) : finiteBytes(value, bits, refuse);
  const taken = field.listed.some((other) => listedBytes(field, other, bits)?.equals(run));
  return taken ? refuse('one that tw:values or tw:missing gives no other meaning on the wire') : run;
}

/** Rounds halves away from zero. Anything but a number stays as it is. */
export function nearestInteger(value: unknown): unknown {
  return typeof value === 'number' ? Math.sign(value) * Math.round(Math.abs(value)) : value;
}

function finiteBytes(value: unknown, bits: number, refuse: (demand: string) => never): Buffer {
  const number = typeof value === 'bigint' ? Number(value) : value;
  const run = Number.isFinite(number) ? floatBytes(number as number, bits) : refuse('a number');
  return Number.isFinite(readFloat(run)) ? run : refuse(`within the range of a ${bits}-bit float`);
}

function wholeBytes(
  { signed, rounds }: NumberField & { kind: 'integer' },
  value: unknown,
  bits: number,
  refuse: (demand: string) => never,
): Buffer {
  const least = signed(bits) ? -(1n << BigInt(bits - 1)) : 0n;
  const most = least + (1n << BigInt(bits)) - 1n;
  const integer = integerOf(rounds ? nearestInteger(value) : value);
  if (integer !== undefined && integer >= least && integer <= most) return integerBytes(integer, bits);
  return refuse(`${rounds ? 'scaled to ' : ''}a whole number between ${least} and ${most}`);
}

function integerOf(value: unknown): bigint | undefined {
  const isWhole =
    Number.isInteger(value) || typeof value === 'bigint' || (typeof value === 'string' && /^-?\d{1,40}$/.test(value));
  return isWhole ? BigInt(value as number) : undefined;
}

/** Manuals give such values signed, unsigned or in hexadecimal, whatever the register's type. */
function listedBytes({ kind }: NumberField, value: unknown, bits: number): Buffer | undefined {
  const isHex = typeof value === 'string' && /^0x[\da-f]{1,32}$/i.test(value);
  if (kind === 'float' && !isHex) return typeof value === 'number' ? floatBytes(value, bits) : undefined;
  const given = isHex ? BigInt(value) : integerOf(value);
  if (given === undefined) return undefined;
  const limit = 1n << BigInt(bits);
  return given < limit && given >= -limit / 2n ? integerBytes(given, bits) : undefined;
}

/** A TD's JSON cannot hold a 64-bit integer such as 18446744073709551615 exactly. */
function isRoundedFrom(value: unknown, run: Buffer): boolean {
  const isInexact = run.length === 8 && Number.isInteger(value) && !Number.isSafeInteger(value);
  return isInexact && Number(run.readBigUInt64BE()) === value;
}

function refuseWidth({ kind }: NumberField, bits: number, code: 'invalid-input' | 'invalid-output'): void {
  if (kind === 'float' && !FLOAT_WIDTHS.includes(bits)) {
    throw new WotError(
      code,
      `a number has 16, 32 or 64 bits, not ${bits}; a whole number needs the type "integer" in the TD`,
    );
  }
  if (bits < 1 || bits > WIDEST_INTEGER)
    throw new WotError(code, `an integer has 1 to ${WIDEST_INTEGER} bits, not ${bits}`);
}
