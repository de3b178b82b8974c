// Between the scales of devices and the units of the capabilities.
export type Rgb = readonly [red: number, green: number, blue: number];

/** Without the noise of floating point. */
export const withoutNoise = (value: number): number => Number(value.toPrecision(12));

/** In whole percent. A light that glows at all is not at 0. */
export function percentOf(level: number, maximum: number): number {
  return level > 0 ? Math.min(Math.max(Math.round((level * 100) / maximum), 1), 100) : 0;
}

export function levelOf(percent: number, maximum: number): number {
  return percent > 0 ? Math.max(Math.round((percent * maximum) / 100), 1) : 0;
}

/** Mireds to kelvin, and kelvin to mireds. */
export const reciprocalOf = (colorTemperature: number): number => Math.round(1_000_000 / colorTemperature);

/** From channels of 0 to 255 to `#rrggbb`. */
export function hexOf(channels: Rgb): string {
  const bytes = channels.map((channel) => Math.min(Math.max(Math.round(channel), 0), 255));
  return `#${Buffer.from(bytes).toString('hex')}`;
}

export function rgbOf(hex: string): Rgb {
  const [red = 0, green = 0, blue = 0] = Buffer.from(hex.slice(1), 'hex');
  return [red, green, blue];
}

/** Twelve lower-case digits, or undefined for what is no MAC address. */
export function macOf(text: unknown): string | undefined {
  const digits = typeof text === 'string' ? text.replace(/[:.-]/g, '').toLowerCase() : '';
  return /^[\da-f]{12}$/.test(digits) ? digits : undefined;
}
