import type { Integration } from '../../index';

export const tasmota: Integration = {
  name: 'tasmota',
  apiVersion: 1,
  thingModels: () => (require('./models') as typeof import('./models')).models,
  mqttTranslators: [
    { term: 'tw:tasmota', start: (context) => (require('./relay') as typeof import('./relay')).startRelay(context) },
  ],
};
