// What a protocol wants when it connects, whatever the TD's security says. Most TDs say `nosec`, or describe HTTP alone.
import type { Form } from '../td/thing';

/** Whether the form leads to an MQTT broker, which may want a login. */
export function reachesBroker({ scheme, subprotocol, terms }: Form): boolean {
  if (scheme !== 'ws' && scheme !== 'wss') return /^mqtt(s|\+wss?)?$/.test(scheme);
  return subprotocol === 'mqtt' || Object.keys(terms).some((term) => term.startsWith('mqv:'));
}

/** The pack has no other way to open a DTLS session than a pre-shared key. */
export function needsPsk({ scheme }: Form): boolean {
  return scheme === 'coaps';
}
