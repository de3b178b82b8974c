// Measures JSON text before it is parsed, since `JSON.parse` cannot be stopped halfway.
import { limits } from '../limits';
import { BYTES, COPIES, nestingError, refuseItems, SMALL } from './footprint';
import { heapHasRoomFor } from './heap';

/** V8 keeps an object with so many members as a hash table. */
const TABLE_MEMBERS = 128;
/** No JSON takes more bytes in memory for each of its characters. */
const MOST_PER_CHARACTER = 64;

/** The index of the quote that closes the string which opens at `start`, or else the length of the text. */
export function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text[before] === '\\') before--;
    if ((at - before) % 2 === 1) return at;
  }
  return text.length;
}

/** An object or array that is still open. Objects with the same names in the same order share a `shape`. */
interface OpenContainer {
  members: number;
  shape: number;
}

function withName(shape: number, text: string, start: number, end: number): number {
  let hash = shape;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash;
}

function isFloatMark(character: string): boolean {
  return character === '.' || character === '-' || character === 'e' || character === 'E';
}

/** About how many bytes `JSON.parse` would keep. Throws `invalid-output` for nesting past `deepest`. */
export function footprintOf(text: string, deepest = limits.nesting): number {
  const seed = Math.floor(Math.random() * 2 ** 30);
  const shapes = new Set<number>();
  const outer: OpenContainer[] = [];
  const most = limits.valueItems * BYTES.item;
  let level: OpenContainer = { members: 0, shape: seed };
  let [bytes, stringStart, stringEnd, wordLength] = [0, 0, 0, 0];
  for (let at = 0; at < text.length && bytes <= most; at++) {
    const character = text[at]!;
    switch (character) {
      case '"':
        stringStart = at;
        stringEnd = at = endOfString(text, at);
        bytes += BYTES.text + stringEnd - stringStart;
        break;
      case ':': {
        // The string was a name, which is kept once for each shape.
        bytes -= stringEnd > stringStart ? BYTES.text + stringEnd - stringStart : 0;
        const first = text.charAt(stringStart + 1);
        if ((first >= '0' && first <= '9') || first === '\\') bytes += BYTES.index;
        level.shape = withName(level.shape, text, stringStart, stringEnd);
        level.members++;
        stringStart = stringEnd;
        break;
      }
      case '[':
      case '{':
        if (outer.push(level) > deepest) throw nestingError();
        level = { members: 0, shape: seed };
        bytes += BYTES.item;
        break;
      case ']':
      case '}':
        if (level.members >= TABLE_MEMBERS || !shapes.has(level.shape)) bytes += level.members * BYTES.name;
        shapes.add(level.shape);
        level = outer.pop() ?? { members: 0, shape: seed };
        break;
      case ',':
        wordLength = 0;
        break;
      default:
        if (character <= ' ') break;
        if (++wordLength === 1) bytes += BYTES.slot;
        // A fraction, an exponent, the sign of -0 or a tenth digit: the number gets a cell of its own.
        if (wordLength === 10 || (wordLength < 10 && isFloatMark(character))) {
          bytes += BYTES.float - BYTES.slot;
          wordLength = 10;
        }
    }
  }
  return bytes;
}

export function countUpTo(text: string, character: string, most: number): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && count <= most; at = text.indexOf(character, at + 1)) count++;
  return count;
}

/** Throws `invalid-output` for JSON that is too deep or too large to parse. Text that cannot be either is not scanned. */
export function refuseOversizedJson(text: string, deepest = limits.nesting): void {
  const worst = text.length * MOST_PER_CHARACTER;
  const fits = worst <= limits.valueItems * BYTES.item && (worst < SMALL || heapHasRoomFor(worst * COPIES));
  const isShallow = (): boolean => countUpTo(text, '[', deepest) + countUpTo(text, '{', deepest) <= deepest;
  if (fits && (text.length <= 2 * deepest || isShallow())) return;
  refuseItems(footprintOf(text, deepest) / BYTES.item);
}
