import type { Integration } from '../../index';

export const shelly: Integration = {
  name: 'shelly',
  apiVersion: 1,
  thingModels: () => (require('./models') as typeof import('./models')).models,
};
