// The few choices that the schema picker offers, and how each changes a schema. Whatever else it holds is kept.
import type { JsonObject } from '../../../src/support/json';

export const KINDS = ['any', 'boolean', 'number', 'integer', 'string', 'choice', 'object', 'array'];

const NUMERIC = ['unit', 'minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf'];

/** The keywords that make sense only for some kinds. */
const KEYWORDS: Record<string, string[]> = {
  number: NUMERIC,
  integer: NUMERIC,
  string: ['minLength', 'maxLength', 'pattern', 'format'],
  choice: ['enum'],
  object: ['properties', 'required'],
  array: ['items', 'minItems', 'maxItems'],
};

export function kindOf(schema: JsonObject): string {
  if (Array.isArray(schema.enum)) return 'choice';
  return KINDS.find((kind) => kind === schema.type) ?? 'any';
}

export function withKind(schema: JsonObject, kind: string): JsonObject {
  const foreign = Object.values(KEYWORDS)
    .flat()
    .filter((keyword) => !KEYWORDS[kind]?.includes(keyword));
  const kept = Object.entries(schema).filter(([keyword]) => !['type', 'default', ...foreign].includes(keyword));
  const typed = kind === 'choice' ? { type: 'string', enum: [] } : kind === 'any' ? {} : { type: kind };
  return { ...typed, ...Object.fromEntries(kept) };
}

/** A list of nothing but numbers is one of numbers. */
export function withChoices(schema: JsonObject, list: string): JsonObject {
  const texts = [...new Set(list.split(',').map((text) => text.trim()))].filter((text) => text !== '');
  const isNumeric = texts.length > 0 && texts.every((text) => String(Number(text)) === text);
  return { ...schema, type: isNumeric ? 'number' : 'string', enum: isNumeric ? texts.map(Number) : texts };
}

export function numberIn(text: string): number | undefined {
  return text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : undefined;
}
