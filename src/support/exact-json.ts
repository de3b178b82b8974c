// JSON as devices write it: with whole numbers that a double cannot hold, and with what printf makes of NaN.
import { randomUUID } from 'node:crypto';
import { isMissing, replaceLeaves } from './json';
import { endOfString, refuseOversizedJson } from './json-size';

/** 2^53 has 16 digits. Those of a fraction do not count. */
const LONG_INTEGER = /(?:^|[^\d.])\d{16}/;
/** From printf in C (`-nan(ind)` on Windows), Python, JavaScript, and Arduino's `print`, which has `ovf`. */
const NO_NUMBER = String.raw`[-+]?(?:nan(?:\(\w{0,20}\))?|inf(?:inity)?|ovf)`;
const ONLY_NO_NUMBER = new RegExp(`^${NO_NUMBER}$`, 'i');
/** The start of a string, or a word that may need rewriting. A number before a colon is not matched. */
const SUSPECT = new RegExp(String.raw`"|(?<![\w.+-])(?:-?[1-9]\d{15}\d*|${NO_NUMBER})(?=\s*(?:[,\]}]|$))`, 'gi');
/** JSON has no NaN, but this is too large for a double, so it can be found after parsing. */
const OVERFLOW = '1e999';

const isInteger = (word: string): boolean => /\d$/.test(word);

/** Puts long integers in quotes and, if asked, `OVERFLOW` for the words for NaN. Strings stay as they are. */
function rewritten(text: string, takesWords: boolean): string {
  const blocks: string[] = [];
  let pieces: string[] = [];
  let copied = 0;
  SUSPECT.lastIndex = 0;
  for (let match = SUSPECT.exec(text); match; match = SUSPECT.exec(text)) {
    const [word] = match;
    if (word === '"') SUSPECT.lastIndex = endOfString(text, match.index) + 1;
    if (word === '"' || (isInteger(word) ? Number.isSafeInteger(Number(word)) : !takesWords)) continue;
    pieces.push(text.slice(copied, match.index), isInteger(word) ? `"${word}"` : OVERFLOW);
    copied = SUSPECT.lastIndex;
    // Millions of pieces would take more memory than the value.
    if (pieces.length < 10_000) continue;
    blocks.push(pieces.join(''));
    pieces = [];
  }
  return copied === 0 ? text : [...blocks, ...pieces, text.slice(copied)].join('');
}

export function isWordForNaN(text: string): boolean {
  return ONLY_NO_NUMBER.test(text);
}

/** As `JSON.parse`, but a whole number past 2^53 becomes decimal text. */
export function parseExactJson(text: string): unknown {
  return JSON.parse(text.length >= 16 && LONG_INTEGER.test(text) ? rewritten(text, false) : text);
}

/**
 * Undefined for what is not JSON. In an object or array, `nan`, `inf` and the like become NaN, which means "no
 * value" until `withNulls`. Throws `invalid-output` for what is too deep or too large.
 */
export function parseDeviceJson(text: string): unknown {
  refuseOversizedJson(text);
  try {
    return parseExactJson(text);
  } catch {
    return /^\s*[[{]/.test(text) ? parseWithWords(text) : undefined;
  }
}

function parseWithWords(text: string): unknown {
  try {
    return replaceLeaves(JSON.parse(rewritten(text, true)), (leaf) => (isMissing(leaf) ? NaN : leaf));
  } catch {
    return undefined;
  }
}

/** As `JSON.stringify`, but `parseDeviceJson` reads a BigInt and a NaN back without loss. */
export function stringifyExact(value: unknown, replace?: (original: unknown, converted: unknown) => unknown): string {
  const mark = randomUUID();
  const json = JSON.stringify(value, function (this: Record<string, unknown>, name, converted: unknown) {
    const original = this[name];
    if (typeof original === 'bigint') return `${mark}${original}`;
    if (isMissing(original)) return `${mark}${OVERFLOW}`;
    return replace ? replace(original, converted) : converted;
  });
  return json?.includes(mark) ? json.replace(new RegExp(`"${mark}([^"]*)"`, 'g'), '$1') : json;
}
