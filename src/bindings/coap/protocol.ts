import type { Form } from '../../td/thing';
import type { Protocol } from '../binding';

/** `cov:minPollingInterval` in ms. */
export function minPollingInterval(form: Form): number | undefined {
  const seconds = Number(form.terms['cov:minPollingInterval']);
  return seconds > 0 ? Math.min(seconds * 1000, 2 ** 31 - 1) : undefined;
}

export const coap: Protocol = {
  name: 'coap',
  claims: (form) => form.scheme === 'coap' || form.scheme === 'coaps',
  // The operation decides, since many Things name no subprotocol for Observe.
  deliveryMode: (_form, op) => (/^(observe|subscribe)/.test(op) ? 'push' : 'request'),
  pollInterval: minPollingInterval,
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
