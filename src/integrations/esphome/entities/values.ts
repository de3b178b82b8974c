// The schemas and conversions that several domains share.
import { capabilities, type JsonObject } from '../../../index';
import { type EsphomeAction, invalidInput } from './domain';

const FLOAT_DIGITS = 9;

/** The shortest decimal that gives this 32-bit float, so 0.1 and not 0.10000000149. Null for NaN and infinity. */
export function decimalOf(float: number): number | null {
  if (!Number.isFinite(float)) return null;
  if (Number.isInteger(float)) return float + 0;
  for (let digits = 1; digits < FLOAT_DIGITS; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
  return float;
}

/** Fewer than 0 decimals round to tens, hundreds and so on. */
export function rounded(float: number, decimals: number): number | null {
  const value = decimalOf(float);
  if (value === null) return null;
  const places = Math.min(Math.max(decimals, -20), 20);
  const step = 10 ** -places;
  // Adding 0 turns -0 into 0.
  return (places < 0 ? Math.round(value / step) * step : Number(value.toFixed(places))) + 0;
}

/** Nothing, unless the bounds make a range. */
export function rangeOf(minimum: number | null, maximum: number | null): JsonObject {
  return minimum !== null && maximum !== null && minimum < maximum ? { minimum, maximum } : {};
}

export const choiceOf = (words: readonly string[]): JsonObject => ({ type: 'string', enum: [...new Set(words)] });

export const PERCENT: JsonObject = { type: 'number', unit: 'percent', minimum: 0, maximum: 100 };

export const fractionOf = (percent: unknown): number | undefined =>
  typeof percent === 'number' ? percent / 100 : undefined;

/** `on` decides where it is written, and otherwise a level does: 0 is off. */
export const powerOf = (on: unknown, level: unknown): boolean | undefined =>
  (on as boolean | undefined) ?? (typeof level === 'number' ? level > 0 : undefined);

/** The API has no toggle, so it sets the opposite of the reported state. */
export const toggleAction = (title: string): EsphomeAction<{ state: boolean }, { state: boolean }> => ({
  title: `Toggle ${title}`,
  capability: capabilities.toggle,
  needsState: true,
  command(_input, state) {
    if (!state) throw invalidInput('the device has not reported whether it is on; write true or false instead');
    return { state: !state.state };
  },
});
