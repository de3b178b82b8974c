import { thingModel } from '../../index';

const COMMAND = 'cmnd/{{TOPIC}}/{{RELAY}}';

const form = {
  href: 'mqtt://{{BROKER}}',
  contentType: 'text/plain',
  'tw:availability': { topic: 'tele/{{TOPIC}}/LWT', offline: 'Offline' },
};
const onOrOff = {
  'tw:values': [
    { value: true, wire: 'ON' },
    { value: false, wire: 'OFF' },
  ],
};

const model = thingModel(
  'tasmota-relay',
  'Tasmota relay',
  {
    BROKER: { type: 'string', description: 'The address of the MQTT broker, with its port if that is not 1883' },
    TOPIC: { type: 'string', description: 'Its topic, as under Configuration > Configure MQTT' },
    RELAY: {
      type: 'string',
      description: 'POWER, or POWER1, POWER2 and so on where it has several relays',
      default: 'POWER',
    },
  },
  {
    '@type': ['tm:ThingModel', 'OnOffSwitch'],
    securityDefinitions: {
      login: { scheme: 'basic', description: "The broker's login, if it has one." },
      none: { scheme: 'nosec' },
      either: { scheme: 'combo', oneOf: ['login', 'none'] },
    },
    security: 'either',
    properties: {
      on: {
        '@type': 'OnOffProperty',
        title: 'On',
        type: 'boolean',
        observable: true,
        forms: [
          // A command with no payload asks for the state, which Tasmota does not retain by default.
          {
            ...form,
            ...onOrOff,
            op: ['readproperty', 'observeproperty'],
            'mqv:filter': [
              ...['{{RELAY}}', 'POWER', 'POWER1', 'RESULT', 'STATE', 'STATETEXT'].map((end) => `stat/{{TOPIC}}/${end}`),
              'tele/{{TOPIC}}/STATE',
            ],
            'tw:tasmota': { relay: '{{RELAY}}', topic: '{{TOPIC}}', stateText: 'cmnd/{{TOPIC}}/StateText' },
            'tw:prompt': { topic: COMMAND, payload: '' },
          },
          { ...form, ...onOrOff, op: 'writeproperty', 'mqv:topic': COMMAND },
        ],
      },
    },
    actions: {
      toggle: {
        '@type': 'ToggleAction',
        title: 'Toggle',
        forms: [{ ...form, 'mqv:topic': COMMAND, 'tw:payload': 'TOGGLE' }],
      },
    },
  },
);

export const models = [model];
