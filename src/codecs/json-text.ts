// What `JSON.stringify` and `JSON.parse` let through unnoticed.
import { isDate, isMap, isSet } from 'node:util/types';
import { WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { describePlace, describeValue } from '../schema/explain';
import type { JsonObject } from '../support/json';

interface Obstacle {
  readonly path: string[];
  readonly what: string;
}

const NESTED_TOO_DEEPLY = 'too deep';

/** Finds what `JSON.stringify` would throw on, drop or turn into null. An undefined member is simply left out. */
function obstacleIn(value: unknown, depth: number, onBytes: () => boolean): Obstacle | undefined {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return undefined;
  if (typeof value !== 'object') return Number.isFinite(value) ? undefined : { path: [], what: describeValue(value) };
  if (depth >= limits.nesting) return { path: [], what: NESTED_TOO_DEEPLY };
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const obstacle = obstacleIn(value[index], depth + 1, onBytes);
      if (obstacle) return { ...obstacle, path: [String(index), ...obstacle.path] };
    }
    return undefined;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) {
    if (Buffer.isBuffer(value)) return onBytes() ? undefined : { path: [], what: 'a Buffer' };
    if (isMap(value) || isSet(value)) return { path: [], what: 'a Map or Set' };
    if (isDate(value) && Number.isNaN(value.getTime())) return { path: [], what: 'an invalid date' };
    if (typeof (value as JsonObject).toJSON === 'function') return undefined;
  }
  for (const name of Object.keys(value)) {
    const member = (value as JsonObject)[name];
    const obstacle = member === undefined ? undefined : obstacleIn(member, depth + 1, onBytes);
    if (obstacle) return { ...obstacle, path: [name, ...obstacle.path] };
  }
  return undefined;
}

/** Throws `invalid-input` for what JSON cannot hold. `bytesAs` says how a Buffer is written, if it may be. */
export function toJsonText(value: unknown, bytesAs?: () => BufferEncoding | undefined): string {
  let encoding: BufferEncoding | undefined;
  const obstacle = obstacleIn(value, 0, () => (encoding ??= bytesAs?.()) !== undefined);
  if (obstacle?.what === NESTED_TOO_DEEPLY) {
    throw new WotError('invalid-input', `the value contains itself, or its nesting is ${overLimit('nesting')}`);
  }
  if (obstacle) {
    throw new WotError('invalid-input', `${describePlace(obstacle.path)} is ${obstacle.what}, which JSON cannot hold`);
  }
  if (!encoding) return JSON.stringify(value);
  return JSON.stringify(value, function (this: JsonObject, name, converted: unknown) {
    const original = this[name];
    return Buffer.isBuffer(original) ? original.toString(encoding) : converted;
  });
}

export function nestingError(): WotError {
  return new WotError('invalid-output', `the nesting of the reply is ${overLimit('nesting')}`);
}

function countUpTo(text: string, character: string, most: number): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && count <= most; at = text.indexOf(character, at + 1)) count++;
  return count;
}

/** Runs before parsing, which would take many times the text's size in memory. Short or flat text is not scanned. */
export function refuseDeepNesting(text: string): void {
  const { nesting } = limits;
  if (text.length <= 2 * nesting || countUpTo(text, '[', nesting) + countUpTo(text, '{', nesting) <= nesting) return;
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') inString = !inString;
    else if (inString) at += character === '\\' ? 1 : 0;
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > nesting) throw nestingError();
  }
}
