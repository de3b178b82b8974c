import type { Protocol } from '../binding';

export const mqtt: Protocol = {
  name: 'mqtt',
  claims: (form) => ['mqtt', 'mqtts'].includes(form.scheme),
  carriage: (_form, op) => (/^(observe|subscribe)/.test(op) ? 'push' : 'request'),
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
