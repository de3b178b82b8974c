// Conversions of text and dates that are unambiguous.

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** Past 308 digits there is no double to validate it as. */
const LONG_INTEGER = /^[+-]?\d{16,308}$/;
const BOOLEANS = new Map<unknown, boolean>([
  ...[1, '1', 'on', 'true'].map((spelling) => [spelling, true] as const),
  ...[0, '0', 'off', 'false'].map((spelling) => [spelling, false] as const),
]);
const DAY = 24 * 60 * 60_000;

/** Undefined for all but a decimal number, and for a whole number that would lose digits. */
export function numberIn(text: string): number | undefined {
  if (!DECIMAL.test(text.trim())) return undefined;
  const number = Number(text);
  return (/[.e]/i.test(text) ? Number.isFinite(number) : Number.isSafeInteger(number)) ? number : undefined;
}

/** The whole number past 2^53 that text spells, if it does. */
export function longIntegerIn(text: string): bigint | undefined {
  return LONG_INTEGER.test(text) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : undefined;
}

export function booleanIn(value: string | number): boolean | undefined {
  return BOOLEANS.get(typeof value === 'string' ? value.toLowerCase() : value);
}

/** A date as RFC 3339 text. A day and a time of day are local, as whoever made the date saw them. */
export function dateAs(format: unknown, date: Date): string | undefined {
  const time = date.getTime();
  if (Number.isNaN(time)) return undefined;
  if (format !== 'date' && format !== 'time') return date.toISOString();
  // `new Date('2030-01-31')` is midnight in UTC, and means that day in every time zone.
  const offset = format === 'date' && time % DAY === 0 ? 0 : -Math.round(date.getTimezoneOffset());
  const [day, clock = ''] = new Date(time + offset * 60_000).toJSON()?.split(/T|(?:\.000)?Z/) ?? [];
  if (format === 'date') return day;
  const zone = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return clock + (offset === 0 ? 'Z' : `${offset < 0 ? '-' : '+'}${zone}`);
}
