// Makes a Channel of a device protocol.
import type { Channel, Route } from '../../../bindings/binding';
import { WotError } from '../../../errors';
import { unlessAborted } from '../../../net/unless-aborted';
import { authorityOf } from '../../../support/address';
import { deviceOf, peerOf } from '../../../td/device-terms';
import type { DeviceProtocol } from '../../device/protocol';
import type { Integration } from '../../integration';
import { perform } from './requests';
import type { DeviceSession } from './session';
import { deviceAddress, leaseDevice } from './shared-device';
import { subscribe } from './subscription';

export function openDeviceChannel(integration: Integration, protocol: DeviceProtocol, route: Route): Channel {
  const { thing, form, security, network } = route;
  const address = deviceAddress(form.href);
  const expected = deviceOf(thing?.document);
  const credentials = security.secrets ?? {};
  const settings = { integration, protocol, address, credentials, peer: peerOf(thing?.document), network };
  const lease = leaseDevice(settings, route);
  lease.value.isUsedByThings = true;

  const connect = async (urgency: 'now' | 'soon'): Promise<DeviceSession> => {
    const session = await lease.value.sessions[urgency]();
    const { device } = session.connection;
    if (device === undefined || device === (expected ?? device)) return session;
    const text = `another device has the address ${authorityOf(address)} now; the Thing follows once it is found at its new one`;
    throw new WotError('unreachable', text, { unsent: true });
  };
  return {
    carriesValues: true,
    async request(request, abort) {
      const session = await unlessAborted(connect('now'), abort);
      return { value: await perform(session, route, request, abort) };
    },
    subscribe: (_request, listener) => subscribe(connect('soon'), route, listener),
    close: () => lease.release(),
  };
}
