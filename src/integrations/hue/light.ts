// A `light`, which may be a plug, and the `grouped_light` of a room or zone. Its members show what it can do.
import {
  booleanAt,
  capabilities,
  isObject,
  type JsonObject,
  memberAt,
  numberAt,
  reciprocalOf,
  textAt,
  WotError,
} from '../../index';
import { chromaticityOf, colourOf } from './colour';
import { type HueResource, type ServiceProperties, textsAt } from './resource';

const NO_EFFECT = 'no_effect';

/** In mireds. A group states no range, and gets that of the usual colour lamp. */
function whiteRangeOf(light: HueResource): { coolest: number; warmest: number } {
  const schema = memberAt(light, 'color_temperature.mirek_schema');
  const [coolest = 0, warmest = 0] = [numberAt(schema, 'mirek_minimum'), numberAt(schema, 'mirek_maximum')];
  // Some lights of other makes state 0 to 65535.
  return coolest > 0 && coolest <= warmest ? { coolest, warmest } : { coolest: 153, warmest: 500 };
}

export function lightProperties(light: HueResource): ServiceProperties {
  const has = (member: string): true | undefined => isObject(light[member]) || undefined;
  // A group takes a colour, but reports none.
  const colourAccess = light.type === 'light' ? 'read-write' : 'write';
  const { coolest, warmest } = whiteRangeOf(light);
  const white = light.color_temperature;
  const mirek = booleanAt(white, 'mirek_valid') === false ? undefined : numberAt(white, 'mirek');
  const effects = has('effects')
    ? { values: textsAt(light.effects, 'effect_values'), status: textAt(light.effects, 'status') }
    : {
        values: textsAt(light.effects_v2, 'action.effect_values'),
        status: textAt(light.effects_v2, 'status.effect'),
      };
  return {
    on: has('on') && {
      title: 'On',
      capability: capabilities.on,
      access: 'read-write',
      value: booleanAt(light.on, 'on'),
    },
    brightness: has('dimming') && {
      title: 'Brightness',
      capability: capabilities.brightness,
      access: 'read-write',
      value: numberAt(light.dimming, 'brightness'),
    },
    color: has('color') && {
      title: 'Colour',
      capability: capabilities.color,
      access: colourAccess,
      value: colourOf(memberAt(light.color, 'xy')),
    },
    colorTemperature: has('color_temperature') && {
      title: 'Colour temperature',
      capability: capabilities.colorTemperature,
      members: { minimum: reciprocalOf(warmest), maximum: reciprocalOf(coolest) },
      access: colourAccess,
      value: mirek ? reciprocalOf(mirek) : undefined,
    },
    effect: effects.values.some((value) => value !== NO_EFFECT)
      ? {
          title: 'Effect',
          members: { type: 'string', enum: [...new Set([NO_EFFECT, ...effects.values])] },
          access: 'read-write',
          value: effects.status,
        }
      : undefined,
  };
}

/** The body of the one PUT that sets all these values. */
export function lightCommand(light: HueResource, values: Readonly<JsonObject>): JsonObject {
  const { on, brightness, color, colorTemperature, effect } = values;
  // The bridge accepts commands during a sync, and the light ignores them.
  if (light.mode === 'streaming') {
    throw new WotError('rejected', 'the light is following an entertainment sync; stop that first', { unsent: true });
  }
  const command: JsonObject = {};
  let impliedOn: boolean | undefined;
  if (typeof effect === 'string') {
    if (isObject(light.effects)) command.effects = { effect };
    else command.effects_v2 = { action: { effect } };
    if (effect !== NO_EFFECT) impliedOn = true;
  }
  if (typeof brightness === 'number') {
    impliedOn = brightness > 0;
    // To the bridge, 0 is the lowest level. Leaving it out keeps the level for the next time.
    if (brightness > 0 || on === true) command.dimming = { brightness };
  }
  // A light that shows white reports a colour too, so the temperature wins when a saved state is written back.
  if (typeof colorTemperature === 'number') {
    const { coolest, warmest } = whiteRangeOf(light);
    command.color_temperature = { mirek: Math.min(Math.max(reciprocalOf(colorTemperature), coolest), warmest) };
  } else if (typeof color === 'string') {
    const xy = chromaticityOf(color, memberAt(light.color, 'gamut'));
    if (xy) command.color = { xy };
    else impliedOn = false;
  }
  const isOn = on ?? impliedOn;
  return { ...(isOn !== undefined && { on: { on: isOn } }), ...command };
}
