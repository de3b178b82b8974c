import { capabilities, hexOf, type JsonObject, levelOf, numberAt, percentOf, type Rgb, rgbOf } from '../../../index';
import { action, type ComponentType, converted, numbered, property, WRITABLE } from './component';
import { healthOf, meterReadings } from './meters';

const KELVIN = { minimum: 2700, maximum: 6500 };
const COLOR_MODE = { schema: { '@type': 'ColorModeProperty', type: 'string', enum: ['color', 'temperature'] } };
const MODES = new Map<unknown, string>([
  ['rgb', 'color'],
  ['cct', 'temperature'],
]);
const PERCENT = { schema: { type: 'number', unit: 'percent', minimum: 0, maximum: 100 } };

function colorOf(rgb: unknown): unknown {
  const isColor = Array.isArray(rgb) && rgb.length === 3 && rgb.every((level) => typeof level === 'number');
  return rgb === undefined ? undefined : isColor ? hexOf(rgb as unknown as Rgb) : null;
}

/** The device wants `on` or `brightness` in every command, so a light that is given a colour comes on. */
function settingsFor(values: Readonly<JsonObject>, hasModes: boolean): JsonObject {
  const { on, brightness, color, colorTemperature, white } = values;
  const mode = color !== undefined ? 'rgb' : colorTemperature !== undefined ? 'cct' : undefined;
  return {
    on: on ?? brightness !== 0,
    brightness: typeof brightness === 'number' && brightness > 0 ? levelOf(brightness, 100) : undefined,
    rgb: typeof color === 'string' ? rgbOf(color) : undefined,
    white: typeof white === 'number' ? levelOf(white, 255) : undefined,
    ct: colorTemperature,
    mode: hasModes ? mode : undefined,
  };
}

/** The types `light`, `cct`, `rgb`, `rgbw` and `rgbcct`, which differ only in their members. */
export const light: ComponentType = (component) => {
  const { type, id, config, status } = component;
  if (typeof status.output !== 'boolean') return undefined;
  const namespace = type === 'light' ? 'Light' : type.toUpperCase();
  const hasModes = type === 'rgbcct';
  const minimum = numberAt(config, 'ct_range.0') ?? KELVIN.minimum;
  const maximum = numberAt(config, 'ct_range.1') ?? KELVIN.maximum;
  const color = colorOf(hasModes ? (status.rgb ?? null) : status.rgb);
  const kelvin = hasModes ? (status.ct ?? null) : status.ct;
  const white = converted(status.white, (level) => percentOf(level, 255));
  const toggle = { method: `${namespace}.Toggle`, params: { id } };
  return {
    label: numbered(type === 'light' ? 'Light' : `${namespace} light`, component),
    main: 'on',
    thingType: 'Light',
    members: [
      property('on', 'On', capabilities.on, status.output, WRITABLE),
      property('brightness', 'Brightness', capabilities.brightness, status.brightness, WRITABLE),
      property('color', 'Colour', capabilities.color, color, WRITABLE),
      property('colorTemperature', 'Colour temperature', capabilities.colorTemperature, kelvin, {
        ...WRITABLE,
        members: { minimum, maximum },
      }),
      hasModes && property('colorMode', 'Colour mode', COLOR_MODE, MODES.get(status.mode) ?? null),
      property('white', 'White', PERCENT, white, WRITABLE),
      action('toggle', 'Toggle', toggle, { capability: capabilities.toggle }),
      ...meterReadings(status),
      ...healthOf(status),
    ],
    write: (values) => [{ method: `${namespace}.Set`, params: { id, ...settingsFor(values, hasModes) } }],
  };
};
