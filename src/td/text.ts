import { WotError } from '../errors';
import { limits } from '../limits';
import { measure, parseBounded, refuse, requireRoomForDocument } from './bounds';
import { isThingDescription } from './identity';
import { decodeText } from './text/encoding';

/** The most memory that reading takes, for each character. */
const LOOSE_JSON_BYTES = 24;
const YAML_BYTES = 400;

const doubts = new WeakMap<object, string>();

/** Reads a TD, a model or a list of them, however it was saved. */
export function parseDocument(
  input: Buffer | string,
  contentType?: string,
  sizeLimit: 'tdSize' | 'listingSize' = 'tdSize',
): unknown {
  if (Buffer.byteLength(input) > limits[sizeLimit]) refuse('the size of the document', sizeLimit);
  requireRoomForDocument(2 * input.length);
  const { text, doubt } = typeof input === 'string' ? { text: input } : decodeText(input, contentType);
  const document = parseText(text, contentType);
  noteDoubt(document, doubt, 2);
  // In a listing, one TD that is too deep must not cost the others: each is measured when it is read.
  if (sizeLimit === 'tdSize') measure(document);
  return document;
}

/** Why the text of a document that `parseDocument` gave may not be what its author wrote. */
export function encodingWarningFor(document: object): string | undefined {
  return doubts.get(document);
}

/** The TDs of a listing lie up to `depth` levels down. */
export function noteDoubt(value: unknown, doubt: string | undefined, depth = 0): void {
  if (doubt === undefined || typeof value !== 'object' || value === null) return;
  if (isThingDescription(value)) doubts.set(value, doubt);
  else if (depth > 0) for (const member of Object.values(value)) noteDoubt(member, doubt, depth - 1);
}

function parseText(text: string, contentType = ''): unknown {
  try {
    return parseBounded(text);
  } catch (error) {
    if (error instanceof WotError) throw error;
    requireRoomForDocument(text.length * LOOSE_JSON_BYTES);
    return parseUnclean(withoutPastedMarks(withoutPadding(text)), contentType);
  }
}

/** Drops a byte-order mark, and the NUL or Ctrl-Z with which firmware and old editors end a text. */
function withoutPadding(text: string): string {
  let end = text.length;
  while (end > 0 && (text.charCodeAt(end - 1) === 0 || text.charCodeAt(end - 1) === 0x1a)) end--;
  return text.slice(0, end).replace(/^\uFEFF+/, '');
}

/** Removes what is pasted along from a web page: a Markdown fence and no-break spaces. Line numbers are kept. */
function withoutPastedMarks(text: string): string {
  const unfenced = text.trimStart().startsWith('```') ? text.replace(/^[ \t]*```.*$/gm, '') : text;
  return unfenced.replace(/^[ \u00A0]+/gm, (indent) => ' '.repeat(indent.length));
}

function parseUnclean(text: string, contentType: string): unknown {
  const start = text.trimStart().slice(0, 1024);
  if (start === '') throw new WotError('invalid-td', 'the document is empty');
  if (start.startsWith('<')) throw markupError(text, contentType);
  if (/^([{[]|\/[/*])/.test(start) && !/yaml/i.test(contentType)) {
    return (require('./text/json') as typeof import('./text/json')).parseLooseJson(text);
  }
  if (/html/i.test(contentType) && /<\/\w+>/.test(text)) throw markupError(text, contentType);
  requireRoomForDocument(Math.min(text.length, limits.yamlSize) * YAML_BYTES);
  return (require('./text/yaml') as typeof import('./text/yaml')).parseYaml(text);
}

function markupError(text: string, contentType: string): WotError {
  const isHtml = /html/i.test(contentType) || /<(!doctype html|html|head|body|form|script|meta|h1|div|p)\b/i.test(text);
  if (!isHtml) return new WotError('invalid-td', 'this is XML, not a Thing Description; check the address');
  const page = /password|\b(log|sign)[ -]?(in|on)\b/i.test(text)
    ? 'an HTML login page'
    : 'an HTML page, perhaps a login page';
  return new WotError('invalid-td', `this is ${page}, not a Thing Description; check the address and the credentials`);
}
