import { asText, type DataSchema, getMember, isObject, type JsonObject, toArray } from '../../index';
import { type Expose, membersOf, SETTABLE } from './exposes';

/** A value that is spelt otherwise on the wire, at a path in the property's value. */
export interface Spelling {
  readonly path: readonly string[];
  readonly value: boolean;
  readonly wire: unknown;
}

function asNumber(value: unknown): number | undefined {
  return Number.isFinite(value) ? (value as number) : undefined;
}

/** Drops the members that are undefined, as `JSON.stringify` would. */
export function defined(members: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined));
}

/** `multipleOf` counts from zero, but `value_step` from the minimum. A sensor's readings need not follow the step. */
function stepOf(expose: JsonObject): number | undefined {
  const step = asNumber(expose.value_step);
  if (step === undefined || step <= 0 || !(Number(expose.access) & SETTABLE)) return undefined;
  const steps = (asNumber(expose.value_min) ?? 0) / step;
  return Math.abs(steps - Math.round(steps)) < 1e-6 ? step : undefined;
}

/** `tw:step` is advice for a slider. Like zigbee2mqtt's own, it is 1 where the expose gives none. */
function advisedStepOf(expose: JsonObject): number | undefined {
  if (!(Number(expose.access) & SETTABLE) || stepOf(expose) !== undefined) return undefined;
  const [step, minimum, maximum] = [expose.value_step, expose.value_min, expose.value_max].map(asNumber);
  if (step !== undefined && step > 0) return step;
  return Number.isInteger(minimum) && Number.isInteger(maximum) && maximum! - minimum! > 1 ? 1 : undefined;
}

function numeric(expose: JsonObject): DataSchema {
  const minimum = asNumber(expose.value_min);
  const maximum = asNumber(expose.value_max);
  const range = defined({ minimum, maximum, multipleOf: stepOf(expose), 'tw:step': advisedStepOf(expose) });
  // A preset may lie outside the range, as 65535 does for "the previous colour temperature".
  const outliers = new Map<number, unknown>();
  for (const preset of toArray(expose.presets)) {
    const value = asNumber(getMember(preset, 'value'));
    if (value === undefined || (value >= (minimum ?? value) && value <= (maximum ?? value))) continue;
    outliers.set(value, getMember(preset, 'name'));
  }
  if (outliers.size === 0) return { type: 'number', ...range };
  const presets = [...outliers].map(([value, name]) => defined({ const: value, title: asText(name) }));
  return { type: 'number', oneOf: [{ type: 'number', ...range }, ...presets] };
}

function enumeration(listed: readonly unknown[]): DataSchema {
  const values = [...new Set(listed.filter((value) => ['string', 'number', 'boolean'].includes(typeof value)))];
  const types = new Set(values.map((value) => typeof value));
  // A value with a star stands for many, such as `recall_*` for every scene.
  const isComplete = values.length > 0 && !values.some((value) => String(value).includes('*'));
  return defined({ type: types.size === 1 ? [...types][0] : undefined, enum: isComplete ? values : undefined });
}

function shapeOf(expose: JsonObject, isMapped: boolean): DataSchema {
  switch (expose.type) {
    case 'binary':
      return isMapped ? { type: 'boolean' } : enumeration([expose.value_on, expose.value_off]);
    case 'numeric':
      return numeric(expose);
    case 'enum':
      return enumeration(toArray(expose.values));
    case 'text':
      return { type: 'string' };
    case 'composite': {
      const members = membersOf(expose).map((feature) => [feature.property, schemaOf(feature, isMapped)]);
      return { type: 'object', properties: Object.fromEntries(members) };
    }
    case 'list':
      return defined({
        type: 'array',
        items: isObject(expose.item_type) ? schemaOf(expose.item_type, false) : undefined,
        minItems: asNumber(expose.length_min),
        maxItems: asNumber(expose.length_max),
      });
    default:
      return {};
  }
}

function titleOf(expose: JsonObject): string | undefined {
  const title =
    asText(expose.label) ??
    asText(expose.name)
      ?.replaceAll('_', ' ')
      .replace(/^./, (c) => c.toUpperCase());
  const endpoint = asText(expose.endpoint);
  return title && endpoint ? `${title} (${endpoint})` : title;
}

function descriptionOf(expose: JsonObject, isMapped: boolean): string | undefined {
  const description = asText(expose.description) || undefined;
  if (!isMapped || expose.value_on !== false) return description;
  // zigbee2mqtt's own text is about the value on the wire, which is the opposite.
  return expose.name === 'contact' ? 'True while the contact is open' : 'True while zigbee2mqtt reports false';
}

/** `isMapped` is false inside a list, where no pointer reaches and a binary keeps its spelling on the wire. */
export function schemaOf(expose: JsonObject, isMapped = true): DataSchema {
  return defined({
    title: titleOf(expose),
    description: descriptionOf(expose, isMapped),
    ...shapeOf(expose, isMapped),
    unit: asText(expose.unit) || undefined,
  });
}

export function spellingsOf(expose: Expose, path: readonly string[] = []): Spelling[] {
  if (expose.type === 'composite') {
    return membersOf(expose).flatMap((feature) => spellingsOf(feature, [...path, feature.property]));
  }
  if (expose.type !== 'binary') return [];
  const spellings = [
    { path, value: true, wire: expose.value_on ?? true },
    { path, value: false, wire: expose.value_off ?? false },
  ];
  return spellings.filter(({ value, wire }) => value !== wire);
}
