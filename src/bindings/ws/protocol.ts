import type { Protocol } from '../binding';

export const ws: Protocol = {
  name: 'ws',
  claims: (form) => ['ws', 'wss'].includes(form.scheme),
  carriage: (_form, op) => (/^(observe|subscribe)/.test(op) ? 'push' : 'request'),
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
