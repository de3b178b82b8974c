// The differences between two versions of a TD.
import { isDeepStrictEqual } from 'node:util';
import { getMember, isObject, type JsonObject } from '../../../src/support/json';
import type { TdChange } from './view-model';

const LONGEST_VALUE = 200;

function textOf(value: unknown): string | undefined {
  return JSON.stringify(value)?.slice(0, LONGEST_VALUE);
}

/** An object or a list of objects, such as forms, is compared part by part. Anything else is one value. */
function partsOf(value: unknown): JsonObject | undefined {
  if (isObject(value)) return value;
  return Array.isArray(value) && value.every(isObject) ? Object.fromEntries(value.entries()) : undefined;
}

function* changesAt(path: string[], before: unknown, after: unknown): Generator<TdChange> {
  const [old, now] = [partsOf(before), partsOf(after)];
  if (old && now) {
    for (const name of new Set([...Object.keys(old), ...Object.keys(now)])) {
      yield* changesAt([...path, name], getMember(old, name), getMember(now, name));
    }
  } else if (!isDeepStrictEqual(before, after)) {
    yield { path, before: textOf(before), after: textOf(after) };
  }
}

/** A directory rewrites `registration` all the time, which is no change of the Thing. */
export function changesBetween(before: JsonObject, after: JsonObject): TdChange[] {
  const comparable = ({ registration: _, ...members }: JsonObject): JsonObject => ({
    properties: {},
    actions: {},
    events: {},
    ...members,
  });
  return [...changesAt([], comparable(before), comparable(after))];
}
