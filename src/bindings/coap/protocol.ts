import type { Protocol } from '../binding';
import { minPollingInterval } from './polling-interval';

export const coap: Protocol = {
  name: 'coap',
  claims: (form) => form.scheme === 'coap' || form.scheme === 'coaps',
  // The operation decides, since many Things name no subprotocol for Observe.
  deliveryMode: (_form, op) => (/^(observe|subscribe)/.test(op) ? 'push' : 'request'),
  pollInterval: minPollingInterval,
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
