import type { Protocol } from '../binding';

export const modbus: Protocol = {
  name: 'modbus',
  claims: (form) => ['modbus', 'modbus+tcp'].includes(form.scheme),
  carriage: (_form, op) => (/^(observe|subscribe)/.test(op) ? 'push' : 'request'),
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
