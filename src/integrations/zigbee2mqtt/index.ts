import type { Integration } from '../../index';

const SIGNS = ['+', '+/+', '+/+/+', '+/+/+/+'].flatMap((base) => [`${base}/bridge/info`, `${base}/bridge/devices`]);

export const zigbee2mqtt: Integration = {
  name: 'zigbee2mqtt',
  apiVersion: 2,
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
      signs: {
        filters: SIGNS,
        // Other gateways have a `bridge` topic too. In zigbee2mqtt's, the coordinator has an address.
        topicOf: ({ topic, payload }) =>
          payload.includes('"ieee_address"') ? /^(.+)\/bridge\/(info|devices)$/.exec(topic)?.[1] : undefined,
      },
      start: (context) => (require('./source') as typeof import('./source')).startZigbee2mqtt(context),
    },
  ],
  mqttTranslators: [
    {
      term: 'tw:zigbee2mqtt',
      read: (context, signal) => (require('./reading') as typeof import('./reading')).read(context, signal),
      command: (context) => (require('./writing') as typeof import('./writing')).write(context),
    },
  ],
};
