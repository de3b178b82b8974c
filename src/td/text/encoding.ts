import { isUtf8 } from 'node:buffer';

/** UTF-16 and UTF-32 show in a byte-order mark, or in the zero bytes of the ASCII that a document starts with. */
const WIDE_ENCODINGS: readonly (readonly [RegExp, string])[] = [
  [/^(fffe|..00)0000/, 'utf-32le'],
  [/^0000(feff|00..)/, 'utf-32be'],
  [/^(fffe|..00..00)/, 'utf-16le'],
  [/^(feff|00..00..)/, 'utf-16be'],
];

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
  return iconv.decode(bytes, wide ?? (isCodePage ? declared : 'windows-1252'));
}
