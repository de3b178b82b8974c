// Finds values that `JSON.stringify` would silently drop or change.
import { isDate, isMap, isSet } from 'node:util/types';
import { WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { describePlace, describeValue } from '../schema/explain';
import { stringifyExact } from '../support/exact-json';
import type { JsonObject } from '../support/json';

interface Obstacle {
  readonly path: string[];
  readonly what: string;
}

const NESTED_TOO_DEEPLY = 'too deep';

/** Finds what `JSON.stringify` would throw on, drop or turn into null. An undefined member is simply left out. */
function obstacleIn(value: unknown, depth: number, takes: (kind: 'bytes' | 'bigint') => boolean): Obstacle | undefined {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return undefined;
  if (typeof value === 'bigint' && takes('bigint')) return undefined;
  if (typeof value !== 'object') return Number.isFinite(value) ? undefined : { path: [], what: describeValue(value) };
  if (depth >= limits.nesting) return { path: [], what: NESTED_TOO_DEEPLY };
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const obstacle = obstacleIn(value[index], depth + 1, takes);
      if (obstacle) return { ...obstacle, path: [String(index), ...obstacle.path] };
    }
    return undefined;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) {
    if (Buffer.isBuffer(value)) return takes('bytes') ? undefined : { path: [], what: 'a Buffer' };
    if (isMap(value) || isSet(value)) return { path: [], what: 'a Map or Set' };
    if (isDate(value) && Number.isNaN(value.getTime())) return { path: [], what: 'an invalid date' };
    if (typeof (value as JsonObject).toJSON === 'function') return undefined;
  }
  for (const name of Object.keys(value)) {
    const member = (value as JsonObject)[name];
    const obstacle = member === undefined ? undefined : obstacleIn(member, depth + 1, takes);
    if (obstacle) return { ...obstacle, path: [name, ...obstacle.path] };
  }
  return undefined;
}

/** Throws `invalid-input` for what JSON cannot hold. `bytesAs` says how a Buffer is written, if it may be. */
export function toJsonText(value: unknown, bytesAs?: () => BufferEncoding | undefined): string {
  let encoding: BufferEncoding | undefined;
  let hasBigInt = false;
  const obstacle = obstacleIn(value, 0, (kind) =>
    kind === 'bigint' ? (hasBigInt = true) : (encoding ??= bytesAs?.()) !== undefined,
  );
  if (obstacle?.what === NESTED_TOO_DEEPLY) {
    throw new WotError('invalid-input', `the value contains itself, or its nesting is ${overLimit('nesting')}`);
  }
  if (obstacle) {
    throw new WotError('invalid-input', `${describePlace(obstacle.path)} is ${obstacle.what}, which JSON cannot hold`);
  }
  if (!encoding && !hasBigInt) return JSON.stringify(value);
  return stringifyExact(value, (original, converted) =>
    Buffer.isBuffer(original) ? original.toString(encoding) : converted,
  );
}
