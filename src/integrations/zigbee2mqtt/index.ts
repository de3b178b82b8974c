import type { Integration } from '../../index';

export const zigbee2mqtt: Integration = {
  name: 'zigbee2mqtt',
  apiVersion: 1,
  sourceKinds: [
    {
      name: 'zigbee2mqtt',
      label: 'zigbee2mqtt',
      address: 'broker',
      example: 'mqtt://broker.local/zigbee2mqtt',
      hint: 'The broker, with the base topic as its path.',
      topic: {
        example: 'zigbee2mqtt',
        hint: 'The base topic. The broker node gives the address, login and TLS setting.',
      },
      credentials: ['username', 'password'],
      matches: ({ scheme, path }) => /^(mqtts?|wss?)$/.test(scheme) && /^\/zigbee2mqtt[^/#+]*\/?$/i.test(path),
      start: (context) => (require('./source') as typeof import('./source')).startZigbee2mqtt(context),
    },
  ],
};
