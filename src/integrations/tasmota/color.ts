// A light's colour apart from its brightness (ResponseLightState in xdrv_04_light.ino).
import { asText, hexOf, type JsonObject } from '../../index';

/** Decimal with SetOption17, or else hexadecimal. The white channels follow the first three. */
function channelsIn(text: string): number[] {
  return text.includes(',') ? text.split(',').map(Number) : [...Buffer.from(text, 'hex')];
}

function fromHueAndSaturation(hue: number, saturation: number): string {
  const channel = (offset: number): number => {
    const sector = (offset + hue / 60) % 6;
    return 255 * (1 - (saturation / 100) * Math.max(Math.min(sector, 4 - sector, 1), 0));
  };
  return hexOf([channel(5), channel(3), channel(1)]);
}

/** Null while only the white channels shine, and undefined for what is no colour. */
export function colorIn({ Color, HSBColor }: JsonObject): string | null | undefined {
  const [red = NaN, green = NaN, blue = NaN] = channelsIn(asText(Color) ?? '');
  const [hue = NaN, saturation = NaN] = asText(HSBColor)?.split(',').map(Number) ?? [];
  const brightest = Math.max(red, green, blue);
  if (brightest === 0) return null;
  // The channels are dimmed, which makes them coarser than the hue.
  if (brightest !== 255 && hue >= 0 && saturation >= 0) return fromHueAndSaturation(hue, saturation);
  const full = (channel: number): number => (channel * 255) / brightest;
  return brightest > 0 ? hexOf([full(red), full(green), full(blue)]) : undefined;
}
