// Parses a reply that may hold thousands of TDs one TD at a time, since JSON.parse would block for the whole of it.
import { isUtf8 } from 'node:buffer';
import type { Reply } from '../bindings/binding';
import { WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { type JsonObject, setMember } from '../support/json';
import { parseBounded, refuse, requireRoomForDocument } from '../td/bounds';
import { isThingDescription } from '../td/identity';
import { parseDocument } from '../td/text';
import { Pacer } from './pacer';

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,:[]{}');
/** The members under which an object may hold a list. */
export const LIST_MEMBERS = ['members', 'things', 'items'];
/** Bytes scanned between checks of the elapsed time. */
const STRIDE = 64 * 1024;
/** The memory that naming and sorting an entry takes, after it is parsed. */
const ENTRY_BYTES = 256;

interface TextPart {
  /** Of an object's member: its name, still as JSON. */
  readonly name: Buffer | undefined;
  readonly text: Buffer;
}

function trim(text: Buffer): Buffer {
  let [start, end] = [0, text.length];
  while (start < end && (text[start] ?? 0) <= 0x20) start++;
  while (end > start && (text[end - 1] ?? 0) <= 0x20) end--;
  return text.subarray(start, end);
}

/** Finds the commas of one array or object. Whether the parts between them are JSON shows when they are parsed. */
class Splitter {
  private position = 1;
  private start = 1;
  private colon = 0;
  private depth = 0;
  private inString = false;

  constructor(private readonly text: Buffer) {}

  get done(): boolean {
    return this.position >= this.text.length;
  }

  /** The parts that end within the next stride. */
  advance(): TextPart[] {
    const { text } = this;
    const parts: TextPart[] = [];
    const last = text.length - 1;
    const end = Math.min(this.position + STRIDE, last);
    let { position, depth, inString } = this;
    for (; position < end; position++) {
      const byte = text[position];
      if (inString) {
        if (byte === BACKSLASH) position++;
        else if (byte === QUOTE) inString = false;
      } else if (byte === QUOTE) inString = true;
      else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) depth++;
      else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) depth--;
      else if (depth === 0 && byte === COLON) this.colon ||= position;
      else if (depth === 0 && byte === COMMA) parts.push(this.cut(position));
    }
    Object.assign(this, { position, depth, inString });
    if (position >= last) {
      if (this.start > 1 || trim(text.subarray(1, last)).length > 0) parts.push(this.cut(last));
      this.position = text.length;
    }
    return parts;
  }

  private cut(end: number): TextPart {
    const { text, start, colon } = this;
    this.start = end + 1;
    this.colon = 0;
    return {
      name: colon ? text.subarray(start, colon) : undefined,
      text: trim(text.subarray(colon ? colon + 1 : start, end)),
    };
  }
}

function isContainer(text: Buffer): boolean {
  const [first, last] = [text[0], text.at(-1)];
  return (first === OPEN_ARRAY && last === CLOSE_ARRAY) || (first === OPEN_OBJECT && last === CLOSE_OBJECT);
}

export function tooLarge(): WotError {
  return new WotError('invalid-td', `the size of the TD is ${overLimit('tdSize')}`);
}

function parseEntry(text: Buffer): unknown {
  if (text.length > limits.tdSize) return tooLarge();
  try {
    return parseBounded(text.toString());
  } catch (error) {
    if (error instanceof WotError) return error;
    throw error;
  }
}

async function parseInParts(container: Buffer, pacer: Pacer, outermost: boolean): Promise<unknown> {
  const result: unknown[] | JsonObject = container[0] === OPEN_ARRAY ? [] : {};
  let entries = 0;
  for (const splitter = new Splitter(container); !splitter.done;) {
    const parts = splitter.advance();
    if ((entries += parts.length) > limits.valueItems) refuse('the number of entries in the list', 'valueItems');
    requireRoomForDocument(entries * ENTRY_BYTES);
    for (const part of parts) {
      const name: unknown = part.name && JSON.parse(part.name.toString());
      const isList = outermost && typeof name === 'string' && LIST_MEMBERS.includes(name) && isContainer(part.text);
      let value: unknown;
      if (isList) value = await parseInParts(part.text, pacer, false);
      else value = parseEntry(part.text);
      if (Array.isArray(result) && name === undefined) result.push(value);
      else if (!Array.isArray(result) && typeof name === 'string') setMember(result, name, value);
      else throw new SyntaxError('a member is out of place');
    }
    if (pacer.due) await pacer.rest();
  }
  return result;
}

/** A broken entry of a list is skipped, but a broken member of a TD fails the TD. */
function whole(document: unknown): unknown {
  const lost = isThingDescription(document) && Object.values(document).find((member) => member instanceof WotError);
  if (lost instanceof WotError) throw lost;
  return document;
}

/** As `parseDocument`, but an entry that is too large costs no other: a WotError stands in its place. */
export async function parseListing({ body = Buffer.alloc(0), contentType }: Reply): Promise<unknown> {
  const text = trim(body);
  if (isContainer(text) && isUtf8(text)) {
    try {
      return whole(await parseInParts(text, new Pacer(), true));
    } catch (error) {
      if (error instanceof WotError) throw error;
      // The tolerant parser takes comments and trailing commas, or says where the fault is.
    }
  }
  return parseDocument(body, contentType, 'listingSize');
}
