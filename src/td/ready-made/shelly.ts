import type { JsonObject } from '../../support/json';
import { ON, readyMade, TOGGLE } from './model';

const read = (pointer: string): JsonObject => ({
  op: 'readproperty',
  href: 'Switch.GetStatus?id={{CHANNEL}}',
  'tw:pointer': pointer,
});

function meter(type: string, title: string, unit: string, pointer: string): JsonObject {
  const description = 'Only on devices that measure power.';
  return { '@type': type, title, description, type: 'number', unit, readOnly: true, forms: [read(pointer)] };
}

export const shelly = readyMade(
  'shelly-gen2-switch',
  'Shelly Gen2 switch',
  {
    ADDRESS: { type: 'string', description: 'Its IP address or host name' },
    CHANNEL: { type: 'integer', description: 'Which of its switches, counted from 0', default: 0 },
  },
  {
    '@type': ['tm:ThingModel', 'OnOffSwitch', 'SmartPlug'],
    base: 'http://{{ADDRESS}}/rpc/',
    securityDefinitions: {
      password: { scheme: 'digest', description: 'Only if it has a password. The user name is admin.' },
      none: { scheme: 'nosec' },
      either: { scheme: 'combo', oneOf: ['password', 'none'] },
    },
    security: 'either',
    properties: {
      on: {
        ...ON,
        forms: [
          read('/output'),
          { op: 'writeproperty', href: 'Switch.Set?id={{CHANNEL}}{&on}', 'htv:methodName': 'GET', 'tw:variable': 'on' },
        ],
      },
      power: meter('InstantaneousPowerProperty', 'Power', 'watt', '/apower'),
      voltage: meter('VoltageProperty', 'Voltage', 'volt', '/voltage'),
      current: meter('CurrentProperty', 'Current', 'ampere', '/current'),
      energy: meter('LevelProperty', 'Energy', 'Wh', '/aenergy/total'),
    },
    actions: {
      toggle: {
        ...TOGGLE,
        description: 'Gives the state that it had before.',
        output: { type: 'boolean' },
        synchronous: true,
        forms: [{ href: 'Switch.Toggle?id={{CHANNEL}}', 'htv:methodName': 'GET', 'tw:pointer': { unwrap: '/was_on' } }],
      },
    },
  },
);
