import { integrations } from '../../api/registry';
import { parseAddress } from '../../support/address';
import type { Form, Operation } from '../../td/thing';
import type { DeliveryMode, Protocol } from '../binding';
import { entityOf, functionOf, READ_DEVICE_IDENTIFICATION } from './functions';
import { locationOf, millisecondsIn } from './location';

const OVER_TCP = ['modbus', 'modbus+tcp', 'modbus+rtu+tcp'];

/** Modbus has no events, and no way to tell which registers of a Thing-level form are which property. */
function deliveryMode(form: Form, op: Operation): DeliveryMode | undefined {
  if (op === 'observeproperty') return 'poll';
  if (op === 'readproperty' || op === 'invokeaction') return 'request';
  if (op !== 'writeproperty') return undefined;
  const entity = entityOf(form);
  return (entity ? entity.write : functionOf(form) !== READ_DEVICE_IDENTIFICATION) ? 'request' : undefined;
}

export const modbus: Protocol = {
  name: 'modbus',
  claims: ({ scheme }) =>
    OVER_TCP.includes(scheme) || (scheme === 'modbus+rtu' && integrations().some((each) => each.openSerialPort)),
  deliveryMode,
  pollInterval: (form) => millisecondsIn(form, 'modv:pollingTime'),
  unitOf: (form, url) => locationOf(parseAddress(url), form.terms).unit,
  isExclusive: ({ scheme }) => scheme.includes('rtu'),
  open: (route) => (require('./channel') as typeof import('./channel')).openChannel(route),
};
