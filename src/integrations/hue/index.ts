import { getMember, type Integration } from '../../index';

export const hue: Integration = {
  name: 'hue',
  apiVersion: 1,
  thingModels: () => (require('./models') as typeof import('./models')).models,
  // In API v1, error type 1 is "unauthorized user".
  isUnauthorized: (refusal) => getMember(refusal, 'type') === 1 && getMember(refusal, 'address') !== undefined,
};
