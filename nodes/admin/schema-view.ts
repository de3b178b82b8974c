// Reduces a data schema, any keyword of which may be malformed, to what a form can show.
import { choicesOf } from '../../src/schema/enumerations';
import { partsOf } from '../../src/schema/structure';
import { openTypesOf } from '../../src/schema/types';
import { asText, isObject, type JsonObject, toArray } from '../../src/support/json';
import { titleIn } from '../../src/td/language';
import type { DataSchema, Thing } from '../../src/td/thing';
import type { ChoiceView, MemberView, SchemaView } from './view-model';

/** Past these, a value is edited as JSON. They also end a recursive schema. */
const MOST = { levels: 6, fields: 300, choices: 500 };

export interface SchemaViewContext {
  readonly thing: Thing;
  readonly language: string | undefined;
}

/** The member `title` or `description` of a raw object, in a language that its `titles` or `descriptions` has. */
export function localText(source: JsonObject, term: string, language: string | undefined): string | undefined {
  const translations = source[`${term}s`];
  const texts = Object.entries(isObject(translations) ? translations : {}).filter(([, text]) => asText(text));
  const titles = Object.fromEntries(texts) as Record<string, string>;
  return titleIn({ title: asText(source[term]) ?? '', titles }, language) || undefined;
}

function finite(value: unknown): number | undefined {
  return typeof value === 'number' && Number.isFinite(value) ? value : undefined;
}

function numberBounds(schema: DataSchema, type: string): Partial<SchemaView> {
  const [above, below] = [finite(schema.exclusiveMinimum), finite(schema.exclusiveMaximum)];
  const isWhole = type === 'integer';
  const step = finite(schema.multipleOf);
  return {
    minimum: finite(schema.minimum) ?? (isWhole && above !== undefined ? Math.floor(above) + 1 : above),
    maximum: finite(schema.maximum) ?? (isWhole && below !== undefined ? Math.ceil(below) - 1 : below),
    step: step && step > 0 ? step : undefined,
  };
}

/** Only `#rrggbb`, which is what a browser's picker gives. */
function isColour(schema: DataSchema): boolean {
  const isTyped = toArray(schema['@type']).some((type) => /(^|[:/#])ColorProperty$/.test(asText(type) ?? ''));
  const isSixDigits = /^\^#\(?\[[0-9a-fA-F\\-]+\]\{6\}\)?\$$/.test(asText(schema.pattern) ?? '');
  return isTyped || isSixDigits || /^(hex-?)?colou?r(-hex)?$/.test(asText(schema.format) ?? '');
}

/** A value that may also be null is edited as its other type. */
function soleTypeOf(schema: DataSchema, root: DataSchema): string | undefined {
  const types = openTypesOf(schema, root).filter((type) => type !== 'null');
  const distinct = types.includes('number') ? types.filter((type) => type !== 'integer') : types;
  if (distinct.length === 1) return distinct[0];
  return schema.type === undefined && isObject(schema.properties) ? 'object' : undefined;
}

class SchemaViewBuilder {
  private fields = 0;

  constructor(
    private readonly root: DataSchema,
    private readonly context: SchemaViewContext,
  ) {}

  viewOf(own: DataSchema, level: number): SchemaView {
    const parts = partsOf(own, this.root);
    const schema = parts.reduce((merged, part) => ({ ...part, ...merged }));
    const { language } = this.context;
    const annotations = {
      title: localText(schema, 'title', language),
      description: localText(schema, 'description', language),
      unit: asText(schema.unit),
      default: schema.default,
    };
    const choices = this.choicesOf(schema);
    if (choices) return { type: 'choice', ...annotations, choices };
    return { type: 'any', ...annotations, ...this.shapeOf(schema, parts, level) };
  }

  private choicesOf(schema: DataSchema): ChoiceView[] | undefined {
    const isConstant = schema.const !== undefined;
    const choices = isConstant
      ? [{ value: schema.const }]
      : choicesOf({ $defs: this.root.$defs, ...schema }, this.context.thing);
    if (!choices || choices.length > MOST.choices) return undefined;
    return choices.map(({ value, label, semanticType }) => {
      return { value, label: label ?? asText(value) ?? semanticType ?? JSON.stringify(value) };
    });
  }

  private shapeOf(schema: DataSchema, parts: DataSchema[], level: number): Partial<SchemaView> {
    const type = soleTypeOf(schema, this.root);
    if (type === 'boolean') return { type };
    if (type === 'number' || type === 'integer') return { type, ...numberBounds(schema, type) };
    if (type === 'string' && isColour(schema)) return { type: 'colour' };
    if (type === 'string') return { type, minimum: finite(schema.minLength), maximum: finite(schema.maxLength) };
    if (level >= MOST.levels) return {};
    if (type === 'array' && !Array.isArray(schema.items)) {
      const items = this.viewOf(isObject(schema.items) ? schema.items : {}, level + 1);
      return { type, items, minimum: finite(schema.minItems), maximum: finite(schema.maxItems) };
    }
    const members = type === 'object' ? this.membersOf(parts, level) : [];
    return members.length > 0 ? { type: 'object', members } : {};
  }

  private membersOf(parts: DataSchema[], level: number): MemberView[] {
    const required = new Set(parts.flatMap((part) => toArray(part.required)));
    const members = new Map(parts.flatMap(({ properties }) => Object.entries(isObject(properties) ? properties : {})));
    this.fields += members.size;
    if (this.fields > MOST.fields) return [];
    return [...members].map(([name, member]) => {
      return { name, required: required.has(name), schema: this.viewOf(isObject(member) ? member : {}, level + 1) };
    });
  }
}

export function schemaView(schema: DataSchema, context: SchemaViewContext): SchemaView {
  return new SchemaViewBuilder(schema, context).viewOf(schema, 0);
}
