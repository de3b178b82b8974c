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

/** The bytes count for more than the declared charset, which small servers often get wrong. */
export function decodeText(bytes: Buffer, contentType = ''): string {
  const start = bytes.toString('hex', 0, 4);
  const wide = WIDE_ENCODINGS.find(([pattern]) => pattern.test(start))?.[1];
  const marked = start.startsWith('efbbbf');
  if (marked || (!wide && isUtf8(bytes))) return bytes.toString('utf8', marked ? 3 : 0);

  const iconv = require('iconv-lite') as typeof import('iconv-lite');
  const declared = /charset\s*=\s*"?([\w.:-]+)/i.exec(contentType)?.[1] ?? '';
  // As in browsers, Latin-1 and ASCII mean Windows-1252.
  const isCodePage = !/utf|ascii|latin-?1$|8859-1$/i.test(declared) && iconv.encodingExists(declared);
  const encoding = wide ?? (isCodePage ? declared : guessEncoding(bytes));
  return iconv.decode(bytes, encoding);
}

function guessEncoding(bytes: Buffer): string {
  const latin1 = bytes.toString('latin1');
  // A stray byte, or a text cut off in the middle of a character, does not make the rest another encoding.
  const strays = latin1.replace(UTF8_SEQUENCE, '');
  const strayBytes = strays.replace(/[^\x80-\xff]+/g, '').length;
  if (strayBytes < (latin1.length - strays.length) / 2) return 'utf8';
  for (const run of latin1.matchAll(/[\x80-\xff]{6,}/g)) {
    // Western words do not mix long rows of accented letters with symbols, as East Asian ones seem to in Latin-1.
    if (!/[\x81-\x90\xa4-\xaf\xb4-\xbe]/.test(run[0])) continue;
    throw syntaxError('text', 'its code page is unknown; save the file as UTF-8', latin1, run.index);
  }
  return 'windows-1252';
}
