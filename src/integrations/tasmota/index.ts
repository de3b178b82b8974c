import type { Integration } from '../../index';

const CONFIG_TOPIC = /^(.+)\/[\dA-F]{12}\/config$/i;

export const tasmota: Integration = {
  name: 'tasmota',
  apiVersion: 2,
  thingModels: () => (require('./models') as typeof import('./models')).models,
  sourceKinds: [
    {
      name: 'tasmota',
      label: 'Tasmota',
      address: 'broker',
      example: 'mqtt://broker.local/tasmota/discovery',
      hint: 'The broker that the devices use. Its path is the discovery prefix, and may be left out.',
      topic: {
        example: 'tasmota/discovery',
        hint: 'The discovery prefix. The broker node gives the address, login and TLS setting.',
      },
      credentials: ['username', 'password'],
      matches: ({ scheme, path }) =>
        /^(mqtts?|wss?)$/.test(scheme) && /(^\/tasmota|\/tasmota\/discovery)\/?$/i.test(path),
      signs: {
        filters: ['tasmota/discovery/+/config'],
        topicOf: ({ topic, payload }) => (payload.includes('"ft"') ? CONFIG_TOPIC.exec(topic)?.[1] : undefined),
      },
      start: (context) => (require('./source') as typeof import('./source')).startTasmota(context),
    },
  ],
  mqttTranslators: [
    { term: 'tw:tasmota', start: (context) => (require('./relay') as typeof import('./relay')).startRelay(context) },
    {
      term: 'tw:tasmotaReport',
      start: (context) => (require('./reports') as typeof import('./reports')).startReports(context),
    },
    {
      term: 'tw:tasmotaCommand',
      command: (context, signal) => (require('./commands') as typeof import('./commands')).carryOut(context, signal),
    },
  ],
};
