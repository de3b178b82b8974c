// Between a device's own scale and percent of brightness or kelvin. The runtime and the dialogs both use it.
import { symbolOf } from './units';

export type StandardUnit = 'percent' | 'kelvin';

/** By the `@type` of a property. */
export const STANDARD_UNITS: readonly (readonly [type: string, unit: StandardUnit])[] = [
  ['BrightnessProperty', 'percent'],
  ['ColorTemperatureProperty', 'kelvin'],
];

/** What a schema says of a number. */
export interface DeviceScale {
  readonly unit?: string | undefined;
  readonly minimum?: number | undefined;
  readonly maximum?: number | undefined;
  readonly step?: number | undefined;
  /** The only values that it takes, where it lists them. */
  readonly levels?: readonly number[] | undefined;
}

export interface StandardScale {
  readonly unit: StandardUnit;
  readonly minimum: number | undefined;
  readonly maximum: number | undefined;
  /** Null for a level that stands for no value. */
  fromDevice(level: number): number | null;
  /** Undefined for a value that is out of range. */
  toDevice(value: number): number | undefined;
}

const MILLION = 1_000_000;
/** No lamp is warmer than 1000 K, which is 1000 mireds too. So a range above it is in kelvin. */
const LEAST_KELVIN = 1_000;
/** Lamps are specified in such steps, and one mired spans up to 40 K. */
const ROUND_KELVIN = 50;

const isWithin = ({ minimum = -Infinity, maximum = Infinity }: DeviceScale, value: number): boolean =>
  value >= minimum && value <= maximum;

/** The nearest level that the device takes. */
function nearestLevel(own: DeviceScale, level: number): number {
  const { minimum = -Infinity, maximum = Infinity, step, levels } = own;
  if (levels?.length) return levels.reduce((a, b) => (Math.abs(b - level) < Math.abs(a - level) ? b : a));
  const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);
  const nearest = step
    ? step * clamp(Math.round(level / step), Math.ceil(minimum / step - 1e-9), Math.floor(maximum / step + 1e-9))
    : clamp(level, minimum, maximum);
  return Number(nearest.toPrecision(12)) + 0;
}

function percentScale(own: DeviceScale): StandardScale | string {
  const isPercent = symbolOf(own.unit ?? '') === '%';
  const { minimum = 0, maximum = isPercent ? 100 : undefined } = own;
  if (maximum === undefined) return 'it has no maximum, and its unit is not percent';
  if (maximum <= minimum) return 'its maximum is not above its minimum';
  if (isPercent && (maximum > 100 || maximum <= 1)) return `its unit is percent, but its maximum is ${maximum}`;
  const [start, span] = isPercent ? [0, 100] : [minimum, maximum - minimum];
  // zigbee2mqtt calls its 0 to 254 a number, but the radio carries a byte.
  const isWhole = !isPercent && span >= 100 && Number.isInteger(minimum) && Number.isInteger(maximum);
  const step = own.step ?? (isWhole ? 1 : undefined);
  // Where a range starts above 0, as Hue's does, its lowest level still glows.
  const dark = Math.min(minimum, 0);
  const all = { ...own, minimum, maximum, step };
  const levels = own.levels?.filter((level) => level > dark);
  const glowing = { ...all, minimum: Math.max(minimum, dark + (step ?? 0)), levels };
  return {
    unit: 'percent',
    minimum: 0,
    maximum: 100,
    fromDevice(level) {
      if (isPercent) return level;
      return level > dark ? Math.max(Math.round(((level - start) * 100) / span), 1) : 0;
    },
    toDevice(percent) {
      if (percent < 0 || percent > 100) return undefined;
      return nearestLevel(percent > 0 ? glowing : all, start + (percent * span) / 100);
    },
  };
}

function miredScale({ minimum, maximum, step = 1, levels }: DeviceScale): StandardScale {
  const kelvinOf = (mireds = 0): number | undefined => (mireds > 0 ? Math.round(MILLION / mireds) : undefined);
  const range = { minimum: kelvinOf(maximum) ?? LEAST_KELVIN, maximum: kelvinOf(minimum) };
  const all = { minimum: Math.max(minimum ?? 0, step), maximum: maximum ?? MILLION / LEAST_KELVIN, step };
  const toDevice = (kelvin: number): number | undefined => {
    const mireds = MILLION / kelvin;
    // A lamp that is sold as 2200 K ends at 454 mireds, which is 2203 K.
    return Math.abs(nearestLevel(all, mireds) - mireds) <= step ? nearestLevel({ ...all, levels }, mireds) : undefined;
  };
  return {
    unit: 'kelvin',
    ...range,
    fromDevice(level) {
      // In Zigbee, 0 mireds means undefined, and 65535 invalid or "as before".
      if (level <= 0 || level >= 0xffff) return null;
      const round = Math.round(MILLION / level / ROUND_KELVIN) * ROUND_KELVIN;
      return isWithin(range, round) && toDevice(round) === level ? round : Math.round(MILLION / level);
    },
    toDevice,
  };
}

function kelvinScale(own: DeviceScale): StandardScale | string {
  const { unit, minimum, maximum } = own;
  if (unit !== undefined && /(^|[:/#])mire[dk]s?$/i.test(unit.trim())) return miredScale(own);
  const isKelvin = unit ? /^°?k$/i.test(symbolOf(unit)) : (minimum ?? 0) >= LEAST_KELVIN;
  if (!isKelvin) return unit ? 'its unit is neither kelvin nor mired' : 'it has no unit';
  const range = { minimum: minimum ?? LEAST_KELVIN, maximum };
  return {
    unit: 'kelvin',
    ...range,
    fromDevice: (level) => level,
    toDevice: (kelvin) => (isWithin(range, kelvin) ? nearestLevel(own, kelvin) : undefined),
  };
}

/** The scale, or why it cannot be known. */
export function standardScale(unit: StandardUnit, own: DeviceScale): StandardScale | string {
  return unit === 'percent' ? percentScale(own) : kelvinScale(own);
}
