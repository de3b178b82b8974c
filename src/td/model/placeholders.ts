import { asText, getMember, isObject, toArray, type JsonObject } from '../../support/json';
import { parsePointer } from '../../support/json-pointer';
import { budget, measure } from '../bounds';
import { composeModel } from './compose';
import type { ModelOptions } from './library';
import { asPlaceholderType, asPlainText, convert, typeAt, type PlaceholderType } from './placeholder-types';
import { mapTexts, type Position } from './texts';

export interface Placeholder {
  readonly name: string;
  readonly type: PlaceholderType;
  readonly description?: string;
  readonly default?: unknown;
  /** The model can do without it: it has a default, or stands only in descriptions and optional affordances. */
  readonly optional?: true;
}

/** Where a model may give each placeholder a `type`, a `description` and a `default`. */
const DECLARATIONS = 'tw:placeholders';

/** Printable ASCII other than braces, so that `{{HOST}}{?id}` and `{"a":{{A}}}` come apart rightly. */
const PLACEHOLDER = /\{\{([ -z|~]{1,200})\}\}/g;

function wholePlaceholder(text: string): string | undefined {
  const [match] = text.matchAll(PLACEHOLDER);
  return match?.[0] === text ? match[1]?.trim() : undefined;
}

/** `$comment` and its kin talk about the model, placeholders included. */
function isComment({ term }: Position): boolean {
  return /^\$(comment|title|description)$/.test(term);
}

interface Use {
  readonly name: string;
  readonly type: PlaceholderType | undefined;
  readonly needed: boolean;
}

function usesIn(part: JsonObject): Use[] {
  const uses: Use[] = [];
  const note = (text: string, position?: Position): string => {
    if (position && isComment(position)) return text;
    const type = position && wholePlaceholder(text) !== undefined ? typeAt(position) : undefined;
    const needed = position?.term !== 'description';
    for (const [, name = ''] of text.matchAll(PLACEHOLDER)) uses.push({ name: name.trim(), type, needed });
    return text;
  };
  mapTexts(part, note, note);
  return uses;
}

/** The model without its declarations, and without those optional affordances that `drop` picks. */
export function withoutOptional(model: JsonObject, drop: (affordance: JsonObject) => boolean): JsonObject {
  const copy = Object.fromEntries(
    Object.entries(model).map(([term, value]) => [term, isObject(value) ? { ...value } : value]),
  );
  delete copy[DECLARATIONS];
  for (const pointer of new Set(toArray(model['tm:optional']))) {
    const [container = '', name = '', ...rest] = parsePointer(asText(pointer)?.replace(/^#/, '') ?? '');
    const affordances = getMember(copy, container);
    const affordance = getMember(affordances, name);
    if (rest.length === 0 && isObject(affordances) && isObject(affordance) && drop(affordance))
      delete affordances[name];
  }
  return copy;
}

/** Gives the value of a placeholder, or undefined where it has none. */
export type PlaceholderLookup = (name: string) => unknown;

export function valuesFor(model: JsonObject, given: JsonObject): PlaceholderLookup {
  return (name) => {
    const declaration = getMember(model[DECLARATIONS], name);
    const own = getMember(given, name);
    // A field that was left empty is no value.
    const value = (own === '' ? undefined : own) ?? getMember(declaration, 'default') ?? undefined;
    const type = asPlaceholderType(getMember(declaration, 'type'));
    return value !== undefined && type ? convert(name, value, type) : value;
  };
}

export function missingIn(part: JsonObject, values: PlaceholderLookup): string[] {
  const needed = new Set(usesIn(part).flatMap(({ name, needed }) => (needed ? name : [])));
  return [...needed].filter((name) => values(name) === undefined);
}

/** One pass, so a value that looks like a placeholder stays as it is. */
export function fill(model: JsonObject, values: PlaceholderLookup): JsonObject {
  const countSize = budget('the size of the Thing Model with its placeholders filled in', 'tdSize');
  const valueOf = (name: string): unknown => {
    const value = values(name.trim()) ?? '';
    countSize(measure(value));
    return value;
  };
  const fillText = (text: string): string => text.replace(PLACEHOLDER, (_, name: string) => asPlainText(valueOf(name)));
  const fillValue = (text: string, position: Position): unknown => {
    if (isComment(position)) return text;
    const name = wholePlaceholder(text);
    if (name === undefined) return fillText(text);
    const type = typeAt(position);
    return type ? convert(name, valueOf(name), type) : valueOf(name);
  };
  return mapTexts(model, fillValue, fillText);
}

/** The placeholders of a model and of all that it refers to, in the order of their first use. */
export async function placeholdersOf(document: JsonObject, options: ModelOptions): Promise<Placeholder[]> {
  const model = await composeModel(document, options);
  const needed = new Set(
    missingIn(
      withoutOptional(model, () => true),
      valuesFor(model, {}),
    ),
  );
  const types = new Map<string, PlaceholderType>();
  for (const { name, type } of usesIn(withoutOptional(model, () => false))) {
    if ((types.get(name) ?? 'string') === 'string') types.set(name, type ?? 'string');
  }
  return [...types].map(([name, type]) => {
    const declaration = getMember(model[DECLARATIONS], name);
    const description = asText(getMember(declaration, 'description'));
    const fallback = getMember(declaration, 'default');
    return {
      name,
      type: asPlaceholderType(getMember(declaration, 'type')) ?? type,
      ...(description !== undefined && { description }),
      ...(fallback !== undefined && { default: fallback }),
      ...(!needed.has(name) && { optional: true }),
    };
  });
}
