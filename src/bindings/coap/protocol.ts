import type { Protocol } from '../binding';

export const coap: Protocol = {
  name: 'coap',
  claims: (form) => ['coap', 'coaps'].includes(form.scheme),
  carriage: (_form, op) => (/^(observe|subscribe)/.test(op) ? 'push' : 'request'),
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
