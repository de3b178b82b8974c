import type { Protocol } from '../binding';

export const http: Protocol = {
  name: 'http',
  claims: (form) => ['http', 'https'].includes(form.scheme),
  carriage: (_form, op) => (/^(observe|subscribe)/.test(op) ? 'push' : 'request'),
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
