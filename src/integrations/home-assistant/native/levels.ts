// Between the whole numbers that Home Assistant sends, and the range of a property.
import { type AffordanceInfo, withoutNoise } from '../../../index';

export interface LevelScale {
  /** Home Assistant's number for the top of the range. Its 0 is the bottom. */
  readonly top: number;
  fromThing(value: unknown): number | undefined;
  toThing(level: number): number;
}

/** The nearest value that the property takes. */
export function nearest({ value }: AffordanceInfo, wanted: number): number {
  const { minimum = -Infinity, maximum = Infinity, step } = value?.range ?? {};
  const stepped = step ? withoutNoise(Math.round(wanted / step) * step) : wanted;
  return Math.min(Math.max(stepped, minimum), maximum);
}

/** Undefined where the property has no range. */
export function levelScaleOf(property: AffordanceInfo | undefined, top: number): LevelScale | undefined {
  const { range, unit } = property?.value ?? {};
  const { minimum = 0, maximum = unit === '%' ? 100 : undefined } = range ?? {};
  if (!property || !range || maximum === undefined || maximum <= minimum) return undefined;
  const span = maximum - minimum;
  return {
    top,
    fromThing: (value) =>
      typeof value === 'number' ? Math.min(Math.max(Math.round(((value - minimum) * top) / span), 0), top) : undefined,
    toThing(level) {
      const value = withoutNoise(minimum + (level * span) / top);
      return nearest(property, span >= top && !range.step ? Math.round(value) : value);
    },
  };
}

/** The property's own numbers, where they count from 0 or 1 in steps of 1. Home Assistant then has its true steps. */
export function countedScaleOf(property: AffordanceInfo | undefined): LevelScale | undefined {
  const { minimum = 0, maximum = 0, step, levels } = property?.value?.range ?? {};
  const isWhole = step === 1 || (step === undefined && maximum >= 100);
  if (!property || !isWhole || levels || !(minimum === 0 || minimum === 1)) return undefined;
  if (!Number.isInteger(maximum) || maximum < 2) return undefined;
  return {
    top: maximum,
    fromThing: (value) =>
      typeof value === 'number' ? Math.min(Math.max(Math.round(value), value > 0 ? 1 : 0), maximum) : undefined,
    toThing: (level) => Math.max(Math.round(level), minimum),
  };
}
