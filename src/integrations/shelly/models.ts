import { type JsonObject, type ThingModel, thingModel } from '../../index';

const read = (pointer: string): JsonObject => ({
  op: 'readproperty',
  href: 'Switch.GetStatus?id={{CHANNEL}}',
  'tw:pointer': pointer,
});

function reading(title: string, unit: string, pointer: string): JsonObject {
  return { title, type: 'number', unit, readOnly: true, forms: [read(pointer)] };
}

const METER = {
  power: { '@type': 'InstantaneousPowerProperty', ...reading('Power', 'watt', '/apower') },
  voltage: { '@type': 'VoltageProperty', ...reading('Voltage', 'volt', '/voltage') },
  current: { '@type': 'CurrentProperty', ...reading('Current', 'ampere', '/current') },
  energy: reading('Energy', 'Wh', '/aenergy/total'),
};

const shellyWith = (id: string, title: string, types: readonly string[], readings: JsonObject): ThingModel =>
  thingModel(
    id,
    title,
    {
      ADDRESS: { type: 'string', description: 'Its IP address or host name' },
      CHANNEL: { type: 'integer', description: 'Which of its switches, counted from 0', default: 0 },
    },
    {
      '@type': ['tm:ThingModel', 'OnOffSwitch', ...types],
      base: 'http://{{ADDRESS}}/rpc/',
      securityDefinitions: {
        password: { scheme: 'digest', description: 'Only if it has a password. The user name is admin.' },
        none: { scheme: 'nosec' },
        either: { scheme: 'combo', oneOf: ['password', 'none'] },
      },
      security: 'either',
      properties: {
        on: {
          '@type': 'OnOffProperty',
          title: 'On',
          type: 'boolean',
          forms: [
            read('/output'),
            {
              op: 'writeproperty',
              href: 'Switch.Set?id={{CHANNEL}}{&on}',
              'htv:methodName': 'GET',
              'tw:variable': 'on',
            },
          ],
        },
        ...readings,
      },
      actions: {
        toggle: {
          '@type': 'ToggleAction',
          title: 'Toggle',
          description: 'Gives the state that it had before.',
          output: { type: 'boolean' },
          synchronous: true,
          forms: [
            { href: 'Switch.Toggle?id={{CHANNEL}}', 'htv:methodName': 'GET', 'tw:pointer': { unwrap: '/was_on' } },
          ],
        },
      },
    },
  );

/** A switch without a meter leaves the readings out of its status, and reading all would fail on them. */
export const models = [
  shellyWith('shelly-gen2-switch', 'Shelly Gen2 switch', ['SmartPlug', 'EnergyMonitor'], METER),
  shellyWith('shelly-gen2-relay', 'Shelly Gen2 switch, no power meter', [], {}),
];
