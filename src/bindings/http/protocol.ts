import type { Protocol } from '../binding';
import { subscriptionMode } from './subscription-mode';

export const http: Protocol = {
  name: 'http',
  claims: (form) => form.scheme === 'http' || form.scheme === 'https',
  deliveryMode: (form, op) => (/^(observe|subscribe)/.test(op) ? subscriptionMode(form) : 'request'),
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
