// CBOR as the plain values that JSON would give, with byte strings as Buffers. This module is required on first use.
import type * as Cborg from 'cborg';
import { messageOf, WotError } from '../errors';
import { limits } from '../limits';
import { BYTES, Footprint, nestingError } from '../support/footprint';
import { type JsonObject, setMember } from '../support/json';
import { exactInteger } from './bits';
import type { Codec } from './codec';

const { encode, Token, Tokenizer, Type } = require('../libraries/cborg') as typeof Cborg;

const CHUNKED_BYTES = 0x5f;
const CHUNKED_TEXT = 0x7f;
const BREAK = 0xff;
const LONGEST_BIGNUM = 128;

/** Builds values from cborg's tokens. Its own decoder refuses unknown tags and chunked strings, and has no depth limit. */
class CborReader {
  private tokens: Cborg.Tokenizer;
  private readonly footprint = new Footprint();
  private readonly names = new Set<string>();

  constructor(private rest: Buffer) {
    this.tokens = new Tokenizer(rest, { allowBigInt: true });
  }

  whole(): unknown {
    const value = this.item(0);
    if (!this.tokens.done()) throw new Error('more bytes follow the value');
    return value;
  }

  private item(depth: number): unknown {
    if (this.skip(CHUNKED_BYTES)) return this.joined(depth);
    if (this.skip(CHUNKED_TEXT)) return this.sequence(Infinity, depth).join('');
    const token = this.tokens.next();
    const value: unknown = token.value;
    this.footprint.add(bytesOf(token));
    if (token.type === Type.array) return this.sequence(Number(value), depth).map((item) => item ?? null);
    if (token.type === Type.map) return this.toObject(this.sequence(2 * Number(value), depth));
    if (token.type === Type.tag) return untag(value, this.sequence(1, depth)[0]);
    if (token.type === Type.break) throw new Error('a break stands where a value belongs');
    if (value instanceof Uint8Array) return Buffer.from(value);
    return typeof value === 'bigint' ? exactInteger(value) : value;
  }

  private sequence(length: number, depth: number): unknown[] {
    if (depth >= limits.nesting) throw nestingError();
    this.footprint.add(BYTES.item);
    const items: unknown[] = [];
    while (length === Infinity ? !this.skip(BREAK) : items.length < length) items.push(this.item(depth + 1));
    return items;
  }

  private joined(depth: number): Buffer {
    this.footprint.add(BYTES.buffer);
    return Buffer.concat(this.sequence(Infinity, depth) as Buffer[]);
  }

  private toObject(keysAndValues: readonly unknown[]): JsonObject {
    if (keysAndValues.length % 2 === 1) throw new Error('a map key has no value');
    const object: JsonObject = {};
    for (let index = 0; index < keysAndValues.length; index += 2) {
      const name = nameOf(keysAndValues[index]);
      const value = keysAndValues[index + 1];
      if (/^\d/.test(name)) this.footprint.add(BYTES.index);
      else if (this.names.size < this.names.add(name).size) this.footprint.add(BYTES.name);
      if (value !== undefined) setMember(object, name, value);
    }
    return object;
  }

  private skip(byte: number): boolean {
    if (this.rest[this.tokens.pos()] !== byte) return false;
    this.rest = this.rest.subarray(this.tokens.pos() + 1);
    this.tokens = new Tokenizer(this.rest, { allowBigInt: true });
    return true;
  }
}

function bytesOf({ value }: { value: unknown }): number {
  if (typeof value === 'string') return BYTES.text + value.length;
  if (value instanceof Uint8Array) return BYTES.buffer;
  if (typeof value === 'bigint') return BYTES.item;
  return typeof value === 'number' && (value | 0) !== value ? BYTES.float : BYTES.slot;
}

function nameOf(key: unknown): string {
  if (Buffer.isBuffer(key)) return key.toString('hex');
  if (typeof key === 'object' && key !== null) throw new Error('a map key is itself an array or a map');
  return String(key);
}

/** Tags 2 to 5 are ways to write a number. Any other only annotates its content, such as a date. */
function untag(tag: unknown, content: unknown): unknown {
  if ((tag === 2 || tag === 3) && Buffer.isBuffer(content) && content.length <= LONGEST_BIGNUM) {
    const magnitude = BigInt(`0x0${content.toString('hex')}`);
    return exactInteger(tag === 2 ? magnitude : -1n - magnitude);
  }
  if ((tag === 4 || tag === 5) && Array.isArray(content)) {
    const [exponent, mantissa] = content.map(Number) as [number, number];
    return tag === 4 ? Number(`${BigInt(mantissa)}e${exponent}`) : mantissa * 2 ** exponent;
  }
  return content;
}

const ENCODING: Cborg.EncodeOptions = {
  // Many small decoders lack 16-bit floats.
  float64: true,
  ignoreUndefinedProperties: true,
  typeEncoders: { Date: (date: Date) => new Token(Type.string, date.toISOString()) },
};

const reasonOf = (error: unknown): string => messageOf(error).replace(/^CBOR \w+ error: /, '');

export const cborCodec: Codec = {
  binary: true,
  encode(value) {
    try {
      return Buffer.from(encode(value, ENCODING));
    } catch (error) {
      throw new WotError('invalid-input', `the value cannot be written as CBOR: ${reasonOf(error)}`);
    }
  },
  decode(body) {
    try {
      return new CborReader(body).whole();
    } catch (error) {
      if (error instanceof WotError) throw error;
      throw new WotError('invalid-output', `the reply is not valid CBOR: ${reasonOf(error)}`);
    }
  },
};
