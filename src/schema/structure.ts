// Navigates a data schema, any keyword of which may be malformed.
import { isObject, type JsonObject } from '../support/json';
import { parsePointer, valueAt } from '../support/json-pointer';
import type { DataSchema } from '../td/thing';

/** What a `$ref` within `root` leads to. */
export function targetOf(reference: unknown, root: DataSchema): unknown {
  if (typeof reference !== 'string' || !/^#(\/|$)/.test(reference)) return undefined;
  try {
    return valueAt(root, parsePointer(decodeURIComponent(reference.slice(1))));
  } catch {
    return valueAt(root, parsePointer(reference.slice(1)));
  }
}

export function schemasIn(list: unknown): JsonObject[] {
  return Array.isArray(list) ? list.filter(isObject) : [];
}

/** The schemas of which a value fits at least one. */
export function branchesOf(schema: DataSchema): JsonObject[] {
  return schemasIn(schema.oneOf ?? schema.anyOf);
}

/** A schema and all that it includes by `$ref` and `allOf`: a value fits every one. */
export function partsOf(schema: DataSchema, root: DataSchema): DataSchema[] {
  const parts = new Set([schema]);
  for (const part of parts) {
    for (const next of [targetOf(part.$ref, root), ...schemasIn(part.allOf)]) if (isObject(next)) parts.add(next);
  }
  return [...parts];
}

/** Every schema that may describe the same value as one of `schemas`. */
export function describersOf(schemas: readonly DataSchema[], root: DataSchema): DataSchema[] {
  const found = new Set(schemas);
  for (const schema of found) {
    for (const next of [targetOf(schema.$ref, root), ...schemasIn(schema.allOf), ...branchesOf(schema)]) {
      if (isObject(next)) found.add(next);
    }
  }
  return [...found];
}

/** True where a schema says that its string stands for bytes. */
export function describesBytes(schema: DataSchema): boolean {
  return (
    schema.contentMediaType !== undefined ||
    schema.contentEncoding !== undefined ||
    schema.format === 'binary' ||
    schema.format === 'byte'
  );
}
