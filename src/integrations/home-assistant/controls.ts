// Which of Home Assistant's platforms shows a value of a given schema, and how the value is spelt there.
import { isDeepStrictEqual } from 'node:util';
import { asText, type DataSchema, type JsonObject, toArray, type ValueInfo, withoutNoise, WotError } from '../../index';
import { binaryClassOf, quantityOf } from './units';

export interface Control {
  /** `platform` and its own keys. */
  readonly config: JsonObject & { readonly platform: string };
  readonly toState: (value: unknown) => string;
  /** Absent where nothing can be set. The consumer checks the result against the schema. */
  readonly fromCommand?: (payload: string) => unknown;
}

export interface ControlSubject {
  readonly value: ValueInfo;
  /** Its key, title and `@type`s, from which the device class is guessed. */
  readonly names: readonly string[];
  readonly isWritable: boolean;
  /** For `entities: native`. A plain number keeps the range and step that it was released with. */
  readonly isExact?: boolean;
}

export const UNKNOWN = 'None';
const LONGEST_STATE = 255;
/** Home Assistant drops a state outside a number's bounds, and its own default is 0 to 100. */
const WIDEST_BOUND = 1e9;
const FINEST_STEP = 0.001;
/** A whole number past 2^53 comes as text. */
const LONG_INTEGER = /^[+-]?\d{16,308}$/;

export function typeOf(schema: DataSchema): unknown {
  return toArray(schema.type).find((type) => type !== 'null');
}

function asState(value: unknown): string {
  if (value === undefined || value === null) return UNKNOWN;
  const text = asText(value) ?? JSON.stringify(value);
  return text.length > LONGEST_STATE ? [...text.slice(0, 2 * LONGEST_STATE)].slice(0, LONGEST_STATE).join('') : text;
}

export function refuse(payload: string, expected: string): never {
  throw new WotError('invalid-input', `the command ${JSON.stringify(payload.slice(0, 60))} is not ${expected}`);
}

/** The number of a command, which is its whole payload or a member of its JSON. */
export function numberIn(given: unknown, minimum = -Infinity, maximum = Infinity): number {
  const text = asText(given) ?? JSON.stringify(given) ?? '';
  const number = /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
  if (!Number.isFinite(number)) refuse(text, 'a number');
  if (number < minimum) refuse(text, `at least ${minimum}`);
  return number > maximum ? refuse(text, `at most ${maximum}`) : number;
}

/** The choices by the text that stands for each, which is its label where that is unique. */
export function optionsOf(choices: ValueInfo['choices'] = []): Map<string, unknown> {
  const options = new Map<string, unknown>();
  for (const { value, label } of choices) {
    const text = asState(label ?? value);
    // Home Assistant takes "none" for an unknown state, and ignores a blank one.
    const shown = /^(none|\s*)$/i.test(text) ? `(${text})` : text;
    options.set(options.has(shown) ? `${shown.slice(0, 200)} (${options.size + 1})` : shown, value);
  }
  return options;
}

export function optionFor(options: ReadonlyMap<string, unknown>, value: unknown): string | undefined {
  for (const [option, candidate] of options) if (isDeepStrictEqual(candidate, value)) return option;
  return undefined;
}

export function controlFor(subject: ControlSubject): Control {
  const { isWritable } = subject;
  const { schema, choices, isNumeric, range } = subject.value;
  const type = typeOf(schema);
  if (type === 'boolean') return booleanControl(subject);
  if (choices) return choiceControl(optionsOf(choices), isWritable);
  if (type === 'number' || type === 'integer') return numberControl(subject);
  if (subject.isExact && range) return numberControl(subject);
  if (isNumeric) return numberControl({ ...subject, isWritable: false });
  if (type === 'string' && isWritable) return textControl(schema);
  const timestamp = type === 'string' && schema.format === 'date-time' && { device_class: 'timestamp' };
  return { config: { platform: 'sensor', ...timestamp }, toState: asState };
}

function booleanControl({ isWritable, names }: ControlSubject): Control {
  const payloads = { payload_on: 'ON', payload_off: 'OFF' };
  const toState = (value: unknown): string => (typeof value === 'boolean' ? (value ? 'ON' : 'OFF') : UNKNOWN);
  if (!isWritable)
    return { config: { platform: 'binary_sensor', ...payloads, device_class: binaryClassOf(names) }, toState };
  const fromCommand = (payload: string): boolean =>
    payload === 'ON' || payload === 'OFF' ? payload === 'ON' : refuse(payload, 'ON or OFF');
  return { config: { platform: 'switch', ...payloads }, toState, fromCommand };
}

function choiceControl(choices: ReadonlyMap<string, unknown>, isWritable: boolean): Control {
  const options = [...choices.keys()];
  const toState = (value: unknown): string => optionFor(choices, value) ?? UNKNOWN;
  if (!isWritable) return { config: { platform: 'sensor', device_class: 'enum', options }, toState };
  const fromCommand = (payload: string): unknown =>
    choices.has(payload) ? choices.get(payload) : refuse(payload, 'one of the options');
  return { config: { platform: 'select', options }, toState, fromCommand };
}

function numberControl({ value, names, isWritable, isExact }: ControlSubject): Control {
  const { schema, unit, isSigned } = value;
  const quantity = quantityOf(unit, names, isSigned);
  const measure = { unit_of_measurement: quantity.unit, device_class: quantity.deviceClass };
  const toState = (value: unknown): string =>
    Number.isFinite(value) || LONG_INTEGER.test(asText(value) ?? '') ? String(value) : UNKNOWN;
  const range = isWritable ? rangeOf(isExact ? exactSchemaOf(value) : schema) : undefined;
  if (!range) return { config: { platform: 'sensor', ...measure, state_class: quantity.stateClass }, toState };
  return { config: { platform: 'number', ...measure, ...range }, toState, fromCommand: (payload) => numberIn(payload) };
}

/** `tw:step` is the step of a number that `multipleOf` cannot or must not restrict. */
export function statedStepOf(schema: DataSchema): number | undefined {
  const step = schema['tw:step'];
  return typeof step === 'number' && step > 0 ? step : undefined;
}

/** Also finds a range that stands beside presets. Home Assistant counts steps from the minimum, and a schema from 0. */
function exactSchemaOf({ schema, range = {} }: ValueInfo): DataSchema {
  const { minimum, maximum, step } = range;
  const isWide = Number.isInteger(minimum) && Number.isInteger(maximum) && maximum! - minimum! >= 100;
  const lowest = step && minimum !== undefined ? withoutNoise(Math.ceil(minimum / step - 1e-9) * step) : minimum;
  return { ...schema, minimum: lowest, maximum, multipleOf: step ?? statedStepOf(schema) ?? (isWide ? 1 : undefined) };
}

/** Undefined where the bounds leave nothing to choose, which Home Assistant would refuse. */
function rangeOf(schema: DataSchema): JsonObject | undefined {
  const given = (keyword: string): number | undefined =>
    Number.isFinite(schema[keyword]) ? (schema[keyword] as number) : undefined;
  const span = (given('maximum') ?? Infinity) - (given('minimum') ?? -Infinity);
  const usualStep = typeOf(schema) === 'integer' ? 1 : span <= 10 ? 0.01 : 0.1;
  const step = Math.max(given('multipleOf') ?? usualStep, FINEST_STEP);
  const inside = (bound: number | undefined, inward: number): number | undefined =>
    bound === undefined ? undefined : withoutNoise(bound + inward);
  const lowest = given('minimum') ?? inside(given('exclusiveMinimum'), step);
  const highest = given('maximum') ?? inside(given('exclusiveMaximum'), -step);
  const [min = -WIDEST_BOUND, max = Math.max(WIDEST_BOUND, 2 * min)] = [lowest, highest];
  const mode = lowest === undefined || highest === undefined ? 'box' : 'auto';
  return min < max ? { min, max, step, mode } : undefined;
}

/** A `pattern` stays out: Python reads some patterns otherwise, and the command is checked here anyway. */
function textControl({ minLength, maxLength }: DataSchema): Control {
  const count = (length: unknown): number => (Number.isInteger(length) ? Math.max(length as number, 0) : 0);
  const max = Math.min(count(maxLength) || LONGEST_STATE, LONGEST_STATE);
  const min = Math.min(count(minLength), max - 1);
  const toState = (value: unknown): string => asState(value ?? '');
  return { config: { platform: 'text', min, max }, toState, fromCommand: (payload) => payload };
}
