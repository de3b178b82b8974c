import { reachesBroker } from '../../security/handshakes';
import { isCommand } from '../../td/operations';
import type { Form, Operation } from '../../td/thing';
import type { DeliveryMode, Protocol } from '../binding';
import { controlPacketOf, filtersOf, hasOnlyFilter } from './terms';
import { hasWildcard } from '../../support/mqtt-topics';

function deliveryMode(form: Form, op: Operation): DeliveryMode | undefined {
  const packet = controlPacketOf(form) ?? (hasOnlyFilter(form) ? 'subscribe' : undefined);
  // Where a form lists both ways, as a property does by default, its packet says which one it is for.
  const isForOneWay = form.ops.every((other) => isCommand(other) === isCommand(op));
  if (packet && !isForOneWay && (packet === 'publish') !== isCommand(op)) return undefined;
  if (isCommand(op)) return 'request';
  if (/^(observe|subscribe)/.test(op)) return 'push';
  // No one message holds the values of several topics.
  const filters = filtersOf(form);
  return /all|multiple/.test(op) && (filters.length > 1 || filters.some(hasWildcard)) ? undefined : 'request';
}

export const mqtt: Protocol = {
  name: 'mqtt',
  readsWait: true,
  claims: reachesBroker,
  deliveryMode,
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
