import type { Integration } from '../../index';

export const wled: Integration = {
  name: 'wled',
  apiVersion: 1,
  thingModels: () => (require('./models') as typeof import('./models')).models,
};
