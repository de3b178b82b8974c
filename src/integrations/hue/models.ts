import { type JsonObject, type ThingModel, thingModel } from '../../index';

const LIGHT = 'api/{key}/lights/{{LIGHT}}';
/** The bridge answers a refusal with 200 too. */
const refusal = { 'tw:error': '/0/error' };

const read = (member: string): JsonObject => ({
  ...refusal,
  op: 'readproperty',
  href: LIGHT,
  'tw:pointer': `/state/${member}`,
});

function state(member: string, schema: JsonObject): JsonObject {
  return {
    ...schema,
    forms: [read(member), { ...refusal, op: 'writeproperty', href: `${LIGHT}/state`, 'tw:pointer': `/${member}` }],
  };
}

const range = (title: string, minimum: number, maximum: number): JsonObject => ({
  title,
  type: 'integer',
  minimum,
  maximum,
});

const colorTemperature = state('ct', {
  '@type': 'ColorTemperatureProperty',
  ...range('Colour temperature', 153, 500),
  unit: 'mired',
});
const hue = state('hue', range('Hue', 0, 65535));
const saturation = state('sat', range('Saturation', 0, 254));

const lightWith = (id: string, title: string, colours: JsonObject): ThingModel =>
  thingModel(
    id,
    title,
    {
      ADDRESS: { type: 'string', description: "The bridge's IP address or host name" },
      LIGHT: { type: 'integer', description: 'The number of the light on the bridge', default: 1 },
    },
    {
      '@type': ['tm:ThingModel', 'Light', 'OnOffSwitch'],
      base: 'http://{{ADDRESS}}/',
      securityDefinitions: {
        key: {
          scheme: 'apikey',
          in: 'uri',
          name: 'key',
          description: 'The "username" that the bridge gives after its button is pressed.',
        },
      },
      security: 'key',
      properties: {
        on: state('on', { '@type': 'OnOffProperty', title: 'On', type: 'boolean' }),
        brightness: state('bri', { '@type': 'BrightnessProperty', ...range('Brightness', 1, 254) }),
        ...colours,
        reachable: {
          '@type': 'BooleanProperty',
          title: 'Reachable',
          type: 'boolean',
          readOnly: true,
          forms: [read('reachable')],
        },
      },
    },
  );

/** A light's state has only the members that its type supports, and reading all would fail on the others. */
export const models = [
  lightWith('philips-hue-light', 'Philips Hue light', { colorTemperature, hue, saturation }),
  lightWith('philips-hue-white-ambiance', 'Philips Hue light, shades of white', { colorTemperature }),
  lightWith('philips-hue-white', 'Philips Hue light, dimmable only', {}),
];
