// Numbers, booleans, text and objects of bit fields, packed into raw bytes.
import { WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { describePlace, describeValue } from '../schema/explain';
import { refuseItems } from '../support/footprint';
import { getMember, type JsonObject, setMember } from '../support/json';
import type { DataSchema } from '../td/thing';
import { type BinaryField, fieldOf, type SizedField } from './binary-fields';
import { numberBytes, readNumber } from './binary-numbers';
import { integerBytes, readBits, writeBits } from './bits';
import { type Charset, charsetNamed } from './charset';

export interface LayoutOptions {
  /** The size of the whole in bytes. Without it, reading goes by the bytes and a number is written in 32 bits. */
  readonly length?: number | undefined;
  readonly signed?: boolean | undefined;
  /** ABCD is on the wire as DCBA. */
  readonly littleEndian?: boolean;
  /** The bytes of each pair change places: BADC, or CDAB with `littleEndian`. */
  readonly swapBytes?: boolean;
  readonly charset?: string | undefined;
}

/** Undefined where the schema does not say how to read bytes. Its `type` may be a name such as `uint16`. */
export function layoutFor(schema: DataSchema, options: LayoutOptions = {}): Layout | undefined {
  const field = fieldOf(schema, options.signed);
  return field && new Layout(field, options);
}

export class Layout {
  private readonly charset: Charset;

  constructor(
    private readonly field: BinaryField,
    private readonly options: LayoutOptions,
  ) {
    this.charset = charsetNamed(options.charset);
  }

  /** Throws `invalid-output`. */
  read(bytes: Buffer): unknown {
    const { offset, bits = bytes.length * 8 - offset } = this.field;
    const { length = bytes.length } = this.options;
    const needed = bytes.length === length ? Math.max(length, Math.ceil((offset + Math.max(bits, 1)) / 8)) : length;
    if (bytes.length !== needed) {
      throw new WotError('invalid-output', `the reply has ${bytes.length} bytes, where the TD describes ${needed}`);
    }
    return this.readField(this.field, this.swapped(bytes), offset, bits);
  }

  /** Throws `invalid-input`. */
  write(value: unknown): Buffer {
    const { field } = this;
    const { length } = this.options;
    const bits = field.bits ?? (length === undefined ? this.naturalBits(value) : length * 8 - field.offset);
    const needed = Math.ceil((field.offset + bits) / 8);
    if (bits < 0 || needed > (length ?? needed)) {
      throw new WotError(
        'invalid-input',
        `the bits that the schema describes do not fit the form's length of ${length}`,
      );
    }
    if ((length ?? needed) > limits.replySize) {
      throw new WotError('invalid-input', `the size of the payload is ${overLimit('replySize')}`);
    }
    const bytes = Buffer.alloc(length ?? needed);
    this.writeField(field, value, { bytes, offset: field.offset, bits, path: [] });
    return this.swapped(bytes);
  }

  private naturalBits(value: unknown): number {
    const { field } = this;
    if (field.kind === 'string') return typeof value === 'string' ? this.charset.encode(value).length * 8 : 0;
    if (field.kind === 'array') return Array.isArray(value) ? value.length * field.item.bits : 0;
    return field.kind === 'boolean' ? 8 : 32;
  }

  private swapped(bytes: Buffer): Buffer {
    if (!this.options.swapBytes) return bytes;
    const copy = Buffer.from(bytes);
    copy.subarray(0, copy.length - (copy.length % 2)).swap16();
    return copy;
  }

  /** Turns a number's bytes between wire order and big-endian, in place. */
  private ordered(run: Buffer, bits: number): Buffer {
    return this.options.littleEndian && bits % 8 === 0 ? run.reverse() : run;
  }

  private readField(field: BinaryField, bytes: Buffer, offset: number, bits: number): unknown {
    if (field.kind === 'object') {
      const object: JsonObject = {};
      for (const [name, member] of field.members) {
        setMember(object, name, this.readField(member, bytes, offset + member.offset, member.bits));
      }
      return object;
    }
    if (field.kind === 'array') {
      const { item } = field;
      const length = Math.floor(bits / item.bits);
      refuseItems(length * weightOf(item));
      return Array.from({ length }, (_, index) => this.readField(item, bytes, offset + index * item.bits, item.bits));
    }
    const run = readBits(bytes, offset, bits);
    if (field.kind === 'boolean') return run.some(Boolean);
    return field.kind === 'string' ? this.readText(run, field) : readNumber(field, this.ordered(run, bits), bits);
  }

  /** Text in a place of fixed size ends at its first zero, after which firmware in C leaves what was there before. */
  private readText(run: Buffer, field: BinaryField): string {
    const text = this.charset.decode(run);
    if ((field.bits ?? this.options.length) !== undefined) return text.split('\0', 1)[0]!;
    let end = text.length;
    while (text[end - 1] === '\0') end--;
    return text.slice(0, end);
  }

  private writeField(field: BinaryField, value: unknown, { bytes, offset, bits, path }: OutputBuffer): void {
    const refuse = (demand: string): never => {
      const given = field.kind === 'string' && typeof value === 'string' ? '' : `, not ${describeValue(value)}`;
      throw new WotError('invalid-input', `${describePlace(path)} must be ${demand}${given}`);
    };
    const writeInner = (inner: BinaryField & { bits: number }, name: string, at: number): void =>
      this.writeField(inner, getMember(value, name), {
        bytes,
        offset: offset + at,
        bits: inner.bits,
        path: [...path, name],
      });
    if (field.kind === 'object') {
      if (typeof value !== 'object') refuse('an object');
      for (const [name, member] of field.members) writeInner(member, name, member.offset);
    } else if (field.kind === 'array') {
      const length = Math.floor(bits / field.item.bits);
      if (!Array.isArray(value) || value.length !== length) refuse(`an array of ${length} items`);
      for (let index = 0; index < length; index++) writeInner(field.item, String(index), index * field.item.bits);
    } else if (field.kind === 'string') {
      const text = typeof value === 'string' ? this.charset.encode(value) : refuse('text');
      if (text.length * 8 > bits) refuse(`text of at most ${Math.floor(bits / 8)} bytes`);
      writeBits(bytes, offset, text.length * 8, text);
    } else if (field.kind === 'boolean') {
      const run = integerBytes(typeof value === 'boolean' ? BigInt(value) : refuse('true or false'), bits);
      writeBits(bytes, offset, bits, this.ordered(run, bits));
    } else {
      writeBits(bytes, offset, bits, this.ordered(numberBytes(field, value, bits, refuse), bits));
    }
  }
}

interface OutputBuffer {
  readonly bytes: Buffer;
  readonly offset: number;
  readonly bits: number;
  readonly path: readonly string[];
}

/** How many values a field holds, in the measure of `refuseItems`. */
function weightOf(field: SizedField): number {
  if (field.kind === 'object') return field.members.reduce((sum, [, member]) => sum + weightOf(member), 1);
  if (field.kind === 'array') return 1 + (field.bits / field.item.bits) * weightOf(field.item);
  return field.kind === 'string' ? 1 : 0.25;
}
