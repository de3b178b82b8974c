import { type JsonObject, thingModel } from '../../index';

/** A write starts from an empty payload, so appending with `-` creates item 0 of an array. */
function state(pointer: string, schema: JsonObject): JsonObject {
  const write = {
    op: 'writeproperty',
    href: 'state',
    'htv:methodName': 'POST',
    'tw:pointer': pointer.replaceAll('/0', '/-'),
  };
  return { ...schema, forms: [{ op: 'readproperty', href: 'state', 'tw:pointer': pointer }, write] };
}

const BYTE = { type: 'integer', minimum: 0, maximum: 255 };

const model = thingModel(
  'wled',
  'WLED',
  { ADDRESS: { type: 'string', description: 'Its IP address or host name' } },
  {
    '@type': ['tm:ThingModel', 'Light', 'OnOffSwitch'],
    base: 'http://{{ADDRESS}}/json/',
    properties: {
      on: state('/on', { '@type': 'OnOffProperty', title: 'On', type: 'boolean' }),
      brightness: state('/bri', { '@type': 'BrightnessProperty', title: 'Brightness', ...BYTE }),
      color: state('/seg/0/col/0', {
        title: 'Colour',
        description: 'Red, green, blue and, if the strip has it, white, for the first segment.',
        type: 'array',
        items: BYTE,
        minItems: 3,
        maxItems: 4,
      }),
      effect: state('/seg/0/fx', { title: 'Effect', description: 'Its number, for the first segment.', ...BYTE }),
      preset: state('/ps', {
        title: 'Preset',
        description: 'Its number, or -1 for none.',
        type: 'integer',
        minimum: -1,
        maximum: 250,
      }),
    },
    actions: {
      toggle: {
        '@type': 'ToggleAction',
        title: 'Toggle',
        synchronous: true,
        forms: [{ href: 'state', 'tw:payload': { on: 't' } }],
      },
    },
  },
);

export const models = [model];
