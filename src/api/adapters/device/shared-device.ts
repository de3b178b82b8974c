// The one connection to a device, whatever the number of Things, nodes and sources that use it.
import { createHash, randomUUID } from 'node:crypto';
import { type ConnectionUser, ConnectionUsers } from '../../../net/connection-users';
import { LazyConnection } from '../../../net/lazy-connection';
import { networkKey } from '../../../net/network';
import { type Address, authorityOf, originOf, parseAddress } from '../../../support/address';
import { type Lease, Shared } from '../../../support/shared';
import { descriptionChanges, DeviceSession, type SessionSettings } from './session';

export class SharedDevice {
  readonly users = new ConnectionUsers();
  readonly sessions: LazyConnection<DeviceSession>;

  constructor(settings: SessionSettings) {
    const { address } = settings;
    let wasLost = false;
    this.sessions = new LazyConnection(address, async (abort, lost) => {
      const network = { ...settings.network, trace: this.users.trace };
      const session = await DeviceSession.open({ ...settings, network }, this.users, abort);
      if (session.ended.reason) throw session.ended.reason;
      session.ended.on(lost);
      // A device restarts to change its profile or firmware.
      if (wasLost) descriptionChanges.emit(authorityOf(address));
      wasLost = true;
      return session;
    });
  }

  close(): void {
    this.sessions.close();
  }
}

const devices = new Shared<SharedDevice>();

/** The origin of a URL, with `http` for `ws`. */
export function deviceAddress(url: string): Address {
  const { scheme, host, port } = parseAddress(url);
  return { scheme: scheme.replace(/^ws(s?)$/, 'http$1'), host, port, path: '', query: '', fragment: '' };
}

export function leaseDevice(settings: SessionSettings, user: ConnectionUser): Lease<SharedDevice> {
  const { protocol, address, credentials, peer, network } = settings;
  const login = protocol.credentials?.map((field) => credentials[field]);
  const facts = JSON.stringify([protocol.name, originOf(address), login, peer, networkKey(network)]);
  const key = network.permits ? randomUUID() : createHash('sha256').update(facts).digest('base64url');
  const lease = devices.lease(key, () => new SharedDevice(settings));
  return lease.value.users.addFor(lease, user);
}
