// Masks what is a secret by its place in a text, where its value is not known.
import { soundsSecret } from '../../admin/secrets';
import { keysInQueries, looksRandom, type Secret, secretsInAddress } from '../address-secrets';

export const MASK = '***';
const URL_IN_TEXT = /(?<![\w+.-])[a-z][\w+.-]{1,20}:(?:\\?\/){2}[^\s"'<>]+/gi;
/** Tokens that are told by their form: a JWT, that of a webhook's callback, and that of an `Authorization` header. */
const TOKEN =
  /eyJ[\w-]{8,}\.[\w.-]+|(?<=wot(?:\\?\/|%2F)hooks(?:\\?\/|%2F))[\w-]+|(?<=\b(?:Bearer|Basic) )(?![a-z]+\b)[\w.~+/=-]{8,}/g;
/** A password can be guessed offline from the response of digest authentication. */
const DIGEST_RESPONSE = /(?<=\bresponse=\\*")[\da-f]{32,}/g;
/** A name that leads up to a value: in JSON, also where that is inside a string, in a query, in XML or in a header. */
const NAME = /"([^"\\]{1,100})\\*"\s*:\s*|(?<![\w.-])([\w.-]{1,100})(?:'\s*:\s*|=|(?<=<[\w:.-]+)>|(:[ \t]*))/g;
/** These look random, but name a device: an IEEE address, or a MAC address after a model. */
const DEVICE_NAME = /^(0x[\da-f]{16}|[\w-]+[-_][\da-f]{12})$/i;

/** Such as `living_room_lamp_2` or `temperatureSensor1`. */
function isWords(text: string): boolean {
  const parts = text.split(/[-_.]|%20|(?<=[a-z])(?=[A-Z])/);
  return parts.every((part) => /^([A-Z]?[a-z]{2,}|[A-Z]{2,4})?\d{0,4}$/.test(part)) && !soundsSecret(text);
}

function isKey({ before, value }: Secret): boolean {
  if (/^\{.*\}$|^\*{3}/.test(value)) return false;
  const isLogin = before === '//' || before.endsWith(':');
  if (isLogin || soundsSecret(before)) return true;
  return !DEVICE_NAME.test(value) && !isWords(value) && (!before.endsWith('=') || looksRandom(value));
}

/** The login, and the keys in the path and query. Names and other query values are left, since they help to find a fault. */
export function keysInAddress(address: string): Secret[] {
  const inQuery = keysInQueries(address, () => true);
  return [...secretsInAddress(address.replace(/\{[?&#][^}]*\}/g, '')), ...inQuery].filter(isKey);
}

export function maskAddress(address: string): string {
  const masked = keysInAddress(address).reduce(
    (text, { before, value }) => text.split(before + value).join(before + MASK),
    address,
  );
  return masked.replace(/(?<=:\/\/)[^/?#]*@/, `${MASK}@`);
}

/** Where the string that opens with `quote` at `start` ends. The quote has a backslash for each level of nesting. */
function endOfString(text: string, start: number, quote: string): number {
  const quotes = new RegExp(`(?<!\\\\)\\\\*${quote.at(-1)}`, 'g');
  quotes.lastIndex = start + quote.length;
  for (let match; (match = quotes.exec(text));) {
    if (match[0].length % (2 * quote.length) === quote.length) return quotes.lastIndex;
  }
  return text.length;
}

/** Where the value that begins at `start` ends; at the end of the text if it is cut off. */
function endOfValue(text: string, start: number, bare: RegExp): number {
  const parts = /(?<!\\)\\*["']|[[\]{}]/g;
  const rest = text.slice(start);
  if (!/^(\\*["']|[[{])/.test(rest)) return start + (bare.exec(rest)?.[0].length ?? 0);
  parts.lastIndex = start;
  for (let depth = 0, match; (match = parts.exec(text));) {
    if (/["']/.test(match[0])) parts.lastIndex = endOfString(text, match.index, match[0]);
    else depth += '[{'.includes(match[0]) ? 1 : -1;
    if (depth === 0) return parts.lastIndex;
  }
  return text.length;
}

/** In a payload, `password: x` is a name and a value too. In a sentence of ours it is not. */
function maskMembers(text: string, isSecret: (name: string) => boolean, isPayload: boolean): string {
  const names = new RegExp(NAME);
  let [masked, done] = ['', 0];
  for (let match; (match = names.exec(text));) {
    const [lead, quoted, bare, colon] = match;
    if (!isSecret(quoted ?? bare ?? '') || (colon && !isPayload)) continue;
    const unquoted = colon ? /^[^\r\n]*/ : lead.endsWith('>') ? /^[^<]*/ : quoted ? /^[^\s,}\]]*/ : /^[^\s&"\\]*/;
    const [start, end] = [names.lastIndex, endOfValue(text, names.lastIndex, unquoted)];
    if (/^(true|false|null|""|)$/.test(text.slice(start, end))) continue;
    masked += text.slice(done, start) + (text[start] === '"' ? `"${MASK}"` : MASK);
    names.lastIndex = done = end;
  }
  return masked + text.slice(done);
}

/** Masks logins and keys in addresses, and tokens. */
export function maskKeys(text: string): string {
  return text.replace(URL_IN_TEXT, maskAddress).replace(TOKEN, MASK).replace(DIGEST_RESPONSE, MASK);
}

/** As `maskKeys`, and the value after each name that `isSecret`. */
export function maskByPlace(text: string, isSecret: (name: string) => boolean, isPayload: boolean): string {
  return maskMembers(maskKeys(text), isSecret, isPayload);
}
