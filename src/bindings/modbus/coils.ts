import { countIn, typeOf } from '../../codecs/binary-fields';
import { nearestInteger } from '../../codecs/binary-numbers';
import { SCALED } from '../../codecs/wire-schema';
import { WotError } from '../../errors';
import { isObject } from '../../support/json';
import type { DataSchema } from '../../td/thing';
import type { Packing } from './packing';
import { badForm } from './location';

const WIDEST_NUMBER = 53;

const isNumeric = (type: unknown): boolean => type === 'integer' || type === 'number';

/** One coil is a boolean and several are an array, unless the schema makes them the bits of a number, lowest first. */
export function coilPacking(schema: DataSchema, given: number | undefined): Packing {
  const quantity = given ?? (countIn(schema.maxItems) || 1);
  const type = typeOf(schema);
  const bitsOf = (data: Buffer): number[] =>
    Array.from({ length: quantity }, (_, index) => (data.readUInt8(index >> 3) >> (index & 7)) & 1);

  if (isNumeric(type)) {
    if (quantity > WIDEST_NUMBER) throw badForm(`${quantity} coils are too many for a number; make it an array`);
    return {
      quantity,
      unpack: (data) => bitsOf(data).reduceRight((value, bit) => value * 2 + bit, 0),
      pack: (value) => packBits(digitsOf(schema[SCALED] ? nearestInteger(value) : value, quantity)),
    };
  }
  if (type === 'boolean' || (quantity === 1 && type !== 'array')) {
    return {
      quantity,
      unpack: (data) => bitsOf(data).includes(1),
      pack: (value) => packBits(Array<unknown>(quantity).fill(value)),
    };
  }
  return {
    quantity,
    unpack: isObject(schema.items) && isNumeric(typeOf(schema.items)) ? bitsOf : (data) => bitsOf(data).map(Boolean),
    pack: (value) =>
      Array.isArray(value) && value.length === quantity ? packBits(value) : refuse(`an array of ${quantity} items`),
  };
}

function digitsOf(value: unknown, quantity: number): number[] {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < 0 || value >= 2 ** quantity) {
    return refuse(`a whole number from 0 to ${2 ** quantity - 1}`);
  }
  return Array.from({ length: quantity }, (_, index) => Math.floor(value / 2 ** index) % 2);
}

function packBits(bits: readonly unknown[]): Buffer {
  const data = Buffer.alloc(Math.ceil(bits.length / 8));
  for (const [index, bit] of bits.entries()) {
    if (typeof bit !== 'boolean' && bit !== 0 && bit !== 1) refuse('true or false for each coil');
    data[index >> 3] = data.readUInt8(index >> 3) | (Number(bit) << (index & 7));
  }
  return data;
}

function refuse(demand: string): never {
  throw new WotError('invalid-input', `the value must be ${demand}`, { unsent: true });
}
