// What "everything off" reaches: lights, fans and relays.
import { capabilities, hexOf, levelOf, percentOf, rgbOf, toArray, WotError } from '../../../../index';
import {
  action,
  choice,
  type EntityAction,
  type EntityDomain,
  type EntityProperty,
  type EntityView,
  flag,
  numberOf,
  oneOf,
  rangeOf,
  supports,
  switched,
  wordsIn,
} from '../domain';

const FULL_BRIGHTNESS = 255;

const on: EntityProperty = { ...switched('On'), capability: capabilities.on };
const toggleAction: EntityAction = { ...action('Toggle', 'toggle'), capability: capabilities.toggle };

const hasColorMode =
  (pattern: RegExp) =>
  ({ attributes }: EntityView): boolean =>
    wordsIn(attributes.supported_color_modes).some((mode) => pattern.test(mode));

export const light: EntityDomain = {
  thingType: 'Light',
  properties: {
    on,
    brightness: {
      title: 'Brightness',
      capability: capabilities.brightness,
      when: hasColorMode(/^(?!onoff$|unknown$)/),
      read({ attributes }) {
        const level = numberOf(attributes.brightness);
        return level === undefined ? undefined : percentOf(level, FULL_BRIGHTNESS);
      },
      // Home Assistant switches off at 0.
      write: (value, _entity, values) =>
        value === 0 && values.on ? undefined : ['turn_on', { brightness: levelOf(Number(value), FULL_BRIGHTNESS) }],
    },
    color: {
      title: 'Colour',
      capability: capabilities.color,
      when: hasColorMode(/^(hs|xy|rgb|rgbw|rgbww)$/),
      // Home Assistant converts between this and the light's own colour space.
      read({ attributes }) {
        const [red, green, blue] = toArray(attributes.rgb_color).map(numberOf);
        return red === undefined || green === undefined || blue === undefined ? undefined : hexOf([red, green, blue]);
      },
      write(value, _entity, values) {
        if (values.colorTemperature === undefined) return ['turn_on', { rgb_color: rgbOf(String(value)) }];
        throw new WotError('invalid-input', 'a light takes a colour or a colour temperature, not both', {
          unsent: true,
        });
      },
    },
    colorTemperature: {
      title: 'Colour temperature',
      capability: capabilities.colorTemperature,
      schema: ({ attributes }) => rangeOf(attributes.min_color_temp_kelvin, attributes.max_color_temp_kelvin),
      when: hasColorMode(/^color_temp$/),
      read: ({ attributes }) => numberOf(attributes.color_temp_kelvin),
      write: (value) => ['turn_on', { color_temp_kelvin: value }],
    },
    effect: { ...choice('Effect', 'effect', 'effect_list', 'turn_on'), when: supports(4) },
  },
  actions: { toggle: toggleAction },
};

export const fan: EntityDomain = {
  thingType: 'Fan',
  properties: {
    on,
    speed: {
      title: 'Speed',
      capability: capabilities.level,
      when: supports(1),
      read: ({ attributes }) => numberOf(attributes.percentage),
      write(value, _entity, values) {
        const data = { percentage: levelOf(Number(value), 100) };
        if (!values.on) return ['set_percentage', data];
        return value === 0 ? undefined : ['turn_on', data];
      },
    },
    preset: { ...choice('Preset', 'preset_mode', 'preset_modes', 'set_preset_mode'), when: supports(8) },
    oscillating: { ...flag('Oscillating', 'oscillating', 'oscillate'), when: supports(2) },
    direction: {
      ...choice('Direction', 'direction', '', 'set_direction'),
      schema: oneOf(['forward', 'reverse']),
      when: supports(4),
    },
  },
  actions: { toggle: toggleAction },
};

export const relay: EntityDomain = { properties: { on }, actions: { toggle: toggleAction } };

/** A mode or a setting that is on or off. Its members are those of a relay, since a switch can be either. */
export const toggle: EntityDomain = {
  namesake: 'on',
  properties: { on: switched('On') },
  actions: { toggle: action('Toggle', 'toggle') },
};
