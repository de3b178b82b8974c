import { isUtf8 } from 'node:buffer';
import { type BinaryField, fieldOf, type SizedField } from '../../codecs/binary-fields';
import { Layout, type LayoutOptions } from '../../codecs/binary-layout';
import { writeBits } from '../../codecs/bits';
import { parseMediaType } from '../../codecs/media-type';
import { layoutOptionsOf } from '../../codecs/octet-stream';
import { WotError } from '../../errors';
import { describesBytes } from '../../schema/structure';
import { asText } from '../../support/json';
import type { DataSchema, Form } from '../../td/thing';
import type { Packing } from './packing';
import { badForm } from './location';
import { REGISTER, registerSchema, widthOf } from './register-schema';

const MOST_REGISTERS = 125;

export function registerPacking(form: Form, schema: DataSchema, given: number | undefined): Packing {
  const declared = asText(form.terms['modv:type']);
  const { length, ...stated } = layoutOptionsOf(parseMediaType(form.contentType));
  const space = length ? length * 8 : given && given * REGISTER;
  const isHex = /hexbinary$/i.test(declared ?? '');
  if (isHex || describesBytes(schema)) return bytePacking(given ?? Math.ceil((length || 2) / 2), isHex);

  const order = orderOf(form);
  const options = order ? { ...stated, littleEndian: false, swapBytes: false } : stated;
  const field = placedField(schema, declared, space, options);
  const mayShare = isBitField(schema) || field.kind === 'object';
  const needed = Math.ceil((field.offset + field.bits) / REGISTER);
  // Where a bit field lies may depend on the width of the number that it is part of.
  const isPlaced = mayShare && (order?.swapWords || form.mapping?.wrap || form.mapping?.unwrap);
  const whole = space ?? (isPlaced ? widthOf(declared) : undefined) ?? 0;
  const available = given ?? Math.max(needed, Math.ceil(whole / REGISTER));
  if (needed > Math.min(available, MOST_REGISTERS)) {
    throw badForm(`the value takes ${needed} registers, but the quantity is ${Math.min(available, MOST_REGISTERS)}`);
  }
  // A value that is narrower than the quantity lies at its start, and a write must leave the rest as it is.
  const quantity = mayShare ? Math.min(available, MOST_REGISTERS) : needed;
  const layout = new Layout(field, { ...options, length: quantity * 2 });
  const reorder = (data: Buffer): Buffer => (order ? reordered(data, order, field) : data);
  const mask = mayShare ? maskOf(field, quantity) : undefined;
  if (options.swapBytes) mask?.swap16();
  return {
    quantity,
    mask: mask?.some((byte) => byte !== 0xff) ? reorder(mask) : undefined,
    unpack:
      field.kind === 'string' ? (data) => textIn(layout, reorder(data), options) : (data) => layout.read(reorder(data)),
    pack: (value) => reorder(layout.write(value)),
  };
}

/** Spaces that run to the end of the registers are padding. Bytes that are no text stay bytes, so that nothing is lost. */
function textIn(layout: Layout, data: Buffer, { charset, swapBytes }: LayoutOptions): string | Buffer {
  const text = layout.read(data) as string;
  const bytes = swapBytes ? Buffer.from(data).swap16() : data;
  if (!charset && text.includes('\uFFFD') && !isUtf8(bytes)) return Buffer.from(bytes);
  return bytes.includes(0) ? text : text.replace(/ +$/, '');
}

function isBitField(schema: DataSchema): boolean {
  return schema['ex:bitOffset'] !== undefined || schema['ex:bitLength'] !== undefined;
}

function placedField(
  schema: DataSchema,
  declared: string | undefined,
  space: number | undefined,
  { signed, littleEndian }: LayoutOptions,
): SizedField {
  const field = fieldOf(registerSchema(schema, declared, space), signed);
  if (!field) throw badForm('the schema does not say how the value lies in registers; add modv:type to the form');
  const bits = field.bits ?? Math.max((space ?? REGISTER) - field.offset, 1);
  // A value narrower than a register, with no bit offset, is in the register's low bits.
  const isLoose = bits < REGISTER && !isBitField(schema);
  const isScalar = field.kind === 'integer' || field.kind === 'boolean';
  return { ...field, bits, offset: isLoose && isScalar && !littleEndian ? REGISTER - bits : field.offset };
}

interface Order {
  readonly swapBytes: boolean;
  readonly swapWords: boolean;
}

/** Undefined where the form leaves the order to its content type. */
function orderOf({ terms }: Form): Order | undefined {
  const [swapBytes, swapWords] = ['modv:mostSignificantByte', 'modv:mostSignificantWord'].map((term) => {
    const given = JSON.stringify(terms[term] ?? undefined);
    if (given === undefined) return undefined;
    if (!/^"?(true|false)"?$/i.test(given)) throw badForm(`${term} must be true or false`);
    return /false/i.test(given);
  });
  if (swapBytes === undefined && swapWords === undefined) return undefined;
  return { swapBytes: swapBytes ?? false, swapWords: swapWords ?? false };
}

/** Between the device's order and most significant first, in either direction. */
function reordered(data: Buffer, { swapBytes, swapWords }: Order, field: BinaryField): Buffer {
  const copy = Buffer.from(data);
  const item = field.kind === 'array' ? field.item : field;
  const size = field.kind === 'array' ? field.item.bits / 8 : copy.length;
  if (swapWords && item.kind !== 'string' && size % 2 === 0) {
    for (let at = 0; at + size <= copy.length; at += size)
      copy
        .subarray(at, at + size)
        .reverse()
        .swap16();
  }
  return swapBytes ? copy.swap16() : copy;
}

function maskOf(field: SizedField, quantity: number): Buffer {
  const mask = Buffer.alloc(quantity * 2);
  const mark = (part: SizedField, at: number): void => {
    if (part.kind === 'object') for (const [, member] of part.members) mark(member, at + member.offset);
    else writeBits(mask, at, part.bits, Buffer.alloc(Math.ceil(part.bits / 8), 0xff));
  };
  mark(field, field.offset);
  return mask;
}

function bytePacking(quantity: number, asHex: boolean): Packing {
  return {
    quantity,
    unpack: (data) => (asHex ? data.toString('hex') : Buffer.from(data)),
    pack(value) {
      if (typeof value === 'string' && value.length === quantity * 4 && /^[\da-f]*$/i.test(value)) {
        return Buffer.from(value, 'hex');
      }
      const demand = `${quantity * 4} hexadecimal digits, or a Buffer of ${quantity * 2} bytes`;
      throw new WotError('invalid-input', `the value must be ${demand}`, { unsent: true });
    },
  };
}
