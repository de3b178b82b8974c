import { capabilities, hexOf, type JsonObject, percentOf, reciprocalOf, rgbOf } from '../../../index';
import { type ContentOf, type Encodable, message } from '../wire/protobuf';
import { addressFields, defineDomain, invalidInput, listingFields } from './domain';
import { choiceOf, fractionOf, PERCENT, powerOf, rangeOf, toggleAction } from './values';

// A colour mode is a set of these bits.
const BRIGHTNESS = 2;
const WHITE = 4;
const TEMPERATURE = 8;
const COLD_WARM = 16;
const RGB = 32;
const TUNABLE = TEMPERATURE | COLD_WARM;

const TOLERANCE = 0.01;
const NO_EFFECT = 'None';
const access = 'read-write';

const listing = message(15, {
  ...listingFields(13, 15, 16),
  minMireds: [9, 'float'],
  maxMireds: [10, 'float'],
  effects: [11, 'string', 'repeated'],
  modes: [12, 'uint32', 'repeated'],
});

const state = message(24, {
  ...addressFields(14),
  state: [2, 'bool'],
  brightness: [3, 'float'],
  red: [4, 'float'],
  green: [5, 'float'],
  blue: [6, 'float'],
  white: [7, 'float'],
  mireds: [8, 'float'],
  effect: [9, 'string'],
  colorBrightness: [10, 'float'],
  mode: [11, 'uint32'],
  coldWhite: [12, 'float'],
  warmWhite: [13, 'float'],
});

const command = message(32, {
  ...addressFields(28),
  state: [3, 'bool', 'flagged'],
  brightness: [5, 'float', 'flagged'],
  // Its flag stands for all three.
  red: [7, 'float', 'flagged'],
  green: [8, 'float'],
  blue: [9, 'float'],
  white: [11, 'float', 'flagged'],
  mireds: [13, 'float', 'flagged'],
  effect: [19, 'string', 'flagged'],
  colorBrightness: [21, 'float', 'flagged'],
  mode: [23, 'uint32', 'flagged'],
  coldWhite: [25, 'float', 'flagged'],
  warmWhite: [27, 'float', 'flagged'],
});

type LightReport = ContentOf<typeof state>;
type LightRequest = Encodable<ContentOf<typeof command>>;

function colorOf({ mode, red, green, blue, colorBrightness }: LightReport): string | null {
  if (!(mode & RGB) || (colorBrightness === 0 && mode & (WHITE | TUNABLE))) return null;
  const scale = 255 * colorBrightness;
  return hexOf([red * scale, green * scale, blue * scale]);
}

/**
 * A client that sets the cold and warm channels itself leaves the reported temperature as it was. The firmware mixes
 * them with a gamma that it does not tell, so the temperature counts if any gamma from 1 to 4 would give this mix.
 */
function matchesChannels({ mireds, coldWhite, warmWhite }: LightReport, minMireds: number, maxMireds: number): boolean {
  const [cold, warm] = [maxMireds - mireds, mireds - minMireds];
  const [shown, stated] =
    coldWhite > warmWhite ? [warmWhite / coldWhite, warm / cold] : [coldWhite / warmWhite, cold / warm];
  return stated >= shown ** 4 - TOLERANCE && stated <= shown + TOLERANCE;
}

function kelvinOf(report: LightReport, minMireds: number, maxMireds: number): number | null {
  const { mode, mireds, white } = report;
  const isShown = mode & COLD_WARM ? matchesChannels(report, minMireds, maxMireds) : !(mode & WHITE) || white > 0;
  return mode & TUNABLE && isShown && mireds > 0 ? reciprocalOf(mireds) : null;
}

/** The firmware scales a colour until its strongest channel is full, so its depth goes in a field of its own. */
function channelsOf(color: string): LightRequest {
  const [red, green, blue] = rgbOf(color);
  const strongest = Math.max(red, green, blue);
  const full = strongest || 1;
  return { red: red / full, green: green / full, blue: blue / full, colorBrightness: strongest / 255 };
}

/** Takes the simplest mode that can show the values. A colour puts out that mode's whites, and the reverse. */
function colorRequest(modes: readonly number[], { color, colorTemperature, white }: JsonObject): LightRequest {
  const hasColor = typeof color === 'string';
  const hasTemperature = typeof colorTemperature === 'number';
  const hasWhite = typeof white === 'number';
  if (!hasColor && !hasTemperature && !hasWhite) return {};
  const fits = (mode: number): unknown =>
    (!hasColor || mode & RGB) && (!hasTemperature || mode & TUNABLE) && (!hasWhite || mode & WHITE);
  const [mode] = modes.filter(fits).sort((one, other) => one - other);
  if (mode === undefined) throw invalidInput('the light cannot show a colour and a white at once; write one of them');
  const request: LightRequest = { mode, ...(hasColor && channelsOf(color)) };
  if (hasTemperature) request.mireds = 1_000_000 / colorTemperature;
  if (hasTemperature && !hasColor && mode & RGB) request.colorBrightness = 0;
  if (mode & WHITE) request.white = fractionOf(white) ?? Number(hasTemperature);
  if (mode & COLD_WARM && !hasTemperature) request.coldWhite = request.warmWhite = 0;
  return request;
}

export const light = defineDomain({
  name: 'light',
  group: 'power',
  listing,
  state,
  command,
  model({ name, modes, minMireds, maxMireds, effects }, title) {
    const has = (bits: number): boolean => modes.some((mode) => mode & bits);
    return {
      primary: 'on',
      // Otherwise a plug's status LED would be taken for its main function.
      category: /status.?(led|light)/i.test(name) ? 'config' : undefined,
      thingType: 'Light',
      properties: {
        on: { title, capability: capabilities.on, access, read: (report) => report.state },
        brightness: has(BRIGHTNESS) && {
          title: `${title} brightness`,
          capability: capabilities.brightness,
          access,
          read: ({ brightness }) => (Number.isNaN(brightness) ? null : percentOf(brightness, 1)),
        },
        color: has(RGB) && { title: `${title} colour`, capability: capabilities.color, access, read: colorOf },
        // Cold and warm channels whose temperatures the YAML does not give cannot be mixed to one.
        colorTemperature: has(TUNABLE) &&
          minMireds > 0 &&
          maxMireds > 0 && {
            title: `${title} colour temperature`,
            capability: capabilities.colorTemperature,
            members: rangeOf(reciprocalOf(maxMireds), reciprocalOf(minMireds)),
            access,
            read: (report) => kelvinOf(report, minMireds, maxMireds),
          },
        white: has(WHITE) &&
          !has(TUNABLE) && {
            title: `${title} white`,
            members: PERCENT,
            access,
            read: ({ mode, white }) => (mode & WHITE ? percentOf(white, 1) : 0),
          },
        effect: effects.length > 0 && {
          title: `${title} effect`,
          members: choiceOf(effects),
          access,
          read: ({ effect }) => effect || null,
        },
      },
      actions: { toggle: toggleAction(title) },
      write(values) {
        const effect = values.effect as string | undefined;
        // A light that is off ignores an effect.
        const startsEffect = effect !== undefined && effect !== NO_EFFECT;
        const isOn = powerOf(values.on, values.brightness) ?? (startsEffect || undefined);
        // Given a brightness of 0, the firmware would come back on at 100 percent.
        const brightness = fractionOf(values.brightness) || undefined;
        return { state: isOn, brightness, effect: isOn === false ? undefined : effect, ...colorRequest(modes, values) };
      },
    };
  },
});
