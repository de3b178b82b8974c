import { isUtf8 } from 'node:buffer';
import { syntaxError } from './syntax-error';

/** UTF-16 and UTF-32 show in a byte-order mark, or in the zero bytes of the ASCII that a document starts with. */
const WIDE_ENCODINGS: readonly (readonly [RegExp, string])[] = [
  [/^(fffe|..00)0000/, 'utf-32le'],
  [/^0000(feff|00..)/, 'utf-32be'],
  [/^(fffe|..00..00)/, 'utf-16le'],
  [/^(feff|00..00..)/, 'utf-16be'],
];

const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

/** The letters of Windows-1252 beyond ASCII, as Latin-1 shows its bytes. */
const ACCENTED = '[\x8a\x8c\x8e\x9a\x9c\x9e\x9f\xc0-\xd6\xd8-\xf6\xf8-\xff]';
/** Patterns that are rare in Western text, but common when another code page is read as Windows-1252. */
const NOT_WESTERN = new RegExp(
  [
    // Bytes that Windows-1252 lacks or seldom uses.
    '[\x81\x83\x8d\x8f\x90\x9d]|\x82[\x80-\xbf]',
    // Runs of non-ASCII letters, as words of other alphabets give. A run of umlauts alone does not count.
    `(?![ÄÖÜäöüß]{4})${ACCENTED}{4}`,
    `(?<![a-zA-Z\x80-\xff])(?![ÄÖÜäöüß]{3})${ACCENTED}{3}(?![a-zA-Z])`,
    // Runs that mix letters and symbols, as East Asian and DOS text give.
    '(?=[\xa1-\xff]{0,3}[\xa1-\xbf])[\xa1-\xff]{5}',
    '(?=[\x80-\xff]{0,3}[\x86-\x88\xa4-\xa8\xac\xaf\xb6\xb8])[\x80-\xff]{4}',
    // A symbol within a word.
    '[a-zA-Z][\x80\x82\x86-\x89\xa1-\xa9\xac\xaf\xb6\xb8\xb9\xbc-\xbf][a-z]',
  ].join('|'),
);

export interface Decoded {
  readonly text: string;
  /** What may be wrong with the text, where its encoding had to be guessed. */
  readonly doubt?: string;
}

const REMEDY = 'save it as UTF-8, or have its server declare the charset';

/** The bytes count for more than the declared charset, which small servers often get wrong. */
export function decodeText(bytes: Buffer, contentType = ''): Decoded {
  const start = bytes.toString('hex', 0, 4);
  const wide = WIDE_ENCODINGS.find(([pattern]) => pattern.test(start))?.[1];
  if (!wide && isUtf8(bytes)) return { text: bytes.toString() };
  if (start.startsWith('efbbbf')) return asDamagedUtf8(bytes);

  const iconv = require('iconv-lite') as typeof import('iconv-lite');
  const declared = /charset\s*=\s*"?([\w.:-]+)/i.exec(contentType)?.[1] ?? '';
  // Servers put Latin-1 and ASCII on whatever they serve.
  const isCodePage = !/utf|ascii|latin-?1$|8859-1$/i.test(declared) && iconv.encodingExists(declared);
  if (wide ?? isCodePage) return { text: iconv.decode(bytes, wide ?? declared) };

  const latin1 = bytes.toString('latin1');
  if (isMostlyUtf8(latin1)) return asDamagedUtf8(bytes);
  const foreign = NOT_WESTERN.exec(latin1);
  if (foreign) throw syntaxError('text', `it is in an unknown code page; ${REMEDY}`, latin1, foreign.index);
  // Central European and Turkish text can pass for Western.
  const doubt = `the document is not UTF-8 and was read as Windows-1252; if letters look wrong, ${REMEDY}`;
  return { text: iconv.decode(bytes, 'windows-1252'), doubt };
}

/** A stray byte, or a text cut off in the middle of a character, does not make the rest another encoding. */
function isMostlyUtf8(latin1: string): boolean {
  const characters = latin1.replace(UTF8_SEQUENCE, '\u0100').replace(/[^\x80-\u0100]+/g, '');
  return characters.replaceAll('\u0100', '').length < characters.length / 2;
}

function asDamagedUtf8(bytes: Buffer): Decoded {
  return { text: bytes.toString(), doubt: 'the document has bytes that are not UTF-8, which show as \uFFFD' };
}
