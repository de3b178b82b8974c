import type { Form, Operation } from '../../td/thing';
import type { DeliveryMode, Protocol } from '../binding';
import { WEB_THING_PROTOCOL } from './subprotocols';

function deliveryMode({ subprotocol }: Form, op: Operation): DeliveryMode | undefined {
  if (/^(observe|subscribe)/.test(op)) return 'push';
  // A plain socket has no way to ask, and a legacy one has no way to tell which request an answer is for.
  return subprotocol === WEB_THING_PROTOCOL && !op.endsWith('pastevents') ? 'request' : undefined;
}

export const ws: Protocol = {
  name: 'ws',
  claims: (form) => ['ws', 'wss'].includes(form.scheme),
  deliveryMode,
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
