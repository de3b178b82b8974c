// Makes values for a webhook's `subscription`, `cancellation` and `dataResponse` schemas.
import { getMember, isObject, type JsonObject, setMember, toArray } from '../../../support/json';

const MAX_DEPTH = 8;

/** What is known of a member, by its name and schema. The outermost value has the empty name. */
export type Known = (name: string, schema: JsonObject) => unknown;

/** A Thing may hand an id out as text and want it back as a number, or the reverse. */
function asType(value: unknown, { type }: JsonObject): unknown {
  if (type === 'string' && typeof value === 'number') return String(value);
  const numeric = (type === 'integer' || type === 'number') && typeof value === 'string';
  return numeric && String(Number(value)) === value ? Number(value) : value;
}

function plainest(schema: JsonObject): unknown {
  const [choice] = toArray(schema.enum);
  if (choice !== undefined) return choice;
  switch (schema.type) {
    case 'boolean':
      return true;
    case 'integer':
    case 'number':
      return typeof schema.minimum === 'number' ? schema.minimum : 0;
    case 'string':
      return '';
    case 'array':
      return [];
    default:
      return null;
  }
}

function fillObject(schema: JsonObject, known: Known, depth: number): JsonObject {
  const object: JsonObject = {};
  const required = toArray(schema.required);
  for (const [name, member] of Object.entries(isObject(schema.properties) ? schema.properties : {})) {
    const value = fillMember(name, member, required.includes(name), known, depth + 1);
    if (value !== undefined) setMember(object, name, value);
  }
  return object;
}

function fillMember(name: string, schema: unknown, required: boolean, known: Known, depth: number): unknown {
  // `readOnly` marks what the Thing answers with.
  if (!isObject(schema) || schema.readOnly === true || depth > MAX_DEPTH) return undefined;
  if (schema.const !== undefined) return schema.const;
  const branch = toArray(schema.oneOf ?? schema.anyOf).find((option) => getMember(option, 'readOnly') !== true);
  if (branch && !schema.properties) return fillMember(name, branch, required, known, depth + 1);
  if (schema.type === 'object' || schema.properties) {
    const object = fillObject(schema, known, depth);
    return required || Object.keys(object).length > 0 ? object : undefined;
  }
  const value = asType(known(name, schema), schema) ?? schema.default;
  if (value === undefined && schema.format === 'date-time' && required) return new Date().toISOString();
  return value ?? (required ? plainest(schema) : undefined);
}

/** A value for a schema: its constants, what is known, its defaults, and the plainest value for what is required. */
export function fill(schema: JsonObject, known: Known): unknown {
  return fillMember('', schema, true, known, 0);
}
