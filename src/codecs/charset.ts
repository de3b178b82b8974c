import { WotError } from '../errors';
import { requireRoom } from '../support/footprint';

export interface Charset {
  encode(text: string): Buffer;
  /** A byte-order mark is dropped, and overrules the declared charset. */
  decode(bytes: Buffer): string;
}

const iconv = (): typeof import('iconv-lite') => require('iconv-lite') as typeof import('iconv-lite');

function decodeByMark(bytes: Buffer): string | undefined {
  const first = bytes[0] ?? 0;
  if (first < 0xef) return undefined;
  if (first === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return bytes.toString('utf8', 3);
  if (first === 0xff && bytes[1] === 0xfe) return bytes.toString('utf16le', 2);
  return first === 0xfe && bytes[1] === 0xff ? iconv().decode(bytes, 'utf-16be') : undefined;
}

/** A string takes up to two bytes of the heap for each character. */
function decodeWith(bytes: Buffer, decode: (bytes: Buffer) => string, heapPerByte = 2): string {
  requireRoom(heapPerByte * bytes.length);
  return decodeByMark(bytes) ?? decode(bytes);
}

const fromUtf8 = (bytes: Buffer): string => bytes.toString();

const UTF_8: Charset = {
  encode: (text) => Buffer.from(text),
  decode: (bytes) => decodeWith(bytes, fromUtf8),
};

/** An unknown charset is read as UTF-8, which is right at least for the ASCII in it. */
export function charsetNamed(name: string | undefined): Charset {
  if (!name || /^utf-?8$/i.test(name) || !iconv().encodingExists(name)) return UTF_8;
  const library = iconv();
  // iconv-lite puts UTF-7 together from pieces, each of which may be one character.
  const heapPerByte = /utf\W*7/i.test(name) ? 32 : 2;
  return {
    encode(text) {
      const bytes = library.encode(text, name);
      // iconv-lite puts a question mark for what it cannot write.
      if (library.decode(bytes, name) === text) return bytes;
      throw new WotError('invalid-input', `the text has characters that the charset ${name} lacks`);
    },
    decode: (bytes) => decodeWith(bytes, () => library.decode(bytes, name), heapPerByte),
  };
}
