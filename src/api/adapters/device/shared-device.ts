// The one connection to a device, whatever the number of Things, nodes and sources that use it.
import { createHash, randomUUID } from 'node:crypto';
import { type ConnectionUser, ConnectionUsers } from '../../../net/connection-users';
import { LazyConnection } from '../../../net/lazy-connection';
import { networkKey } from '../../../net/network';
import { type Address, asHttpUrl, authorityOf, originOf, parseAddress } from '../../../support/address';
import { type Lease, Shared } from '../../../support/shared';
import { descriptionChanges, DeviceSession, type SessionSettings } from './session';

export class SharedDevice {
  /** A source that fails to connect knows that already. */
  isUsedByThings = false;
  readonly users = new ConnectionUsers();
  readonly sessions: LazyConnection<DeviceSession>;

  constructor({ network: first, ...given }: SessionSettings) {
    // The trace of its first user would keep that node alive after a deploy.
    const settings = { ...given, network: { ...first, trace: this.users.trace } };
    const { address } = settings;
    let last: 'connected' | 'failed' | undefined;
    // A device restarts to change its profile, and one that has stopped answering may have moved.
    const note = (outcome: typeof last): void => {
      if (outcome === 'failed' ? last !== 'failed' : last !== undefined) descriptionChanges.emit(authorityOf(address));
      last = outcome;
    };
    this.sessions = new LazyConnection(address, async (abort, lost) => {
      try {
        const session = await DeviceSession.open(settings, this.users, abort);
        if (session.ended.reason) throw session.ended.reason;
        session.ended.on(lost);
        note('connected');
        return session;
      } catch (error) {
        if (this.isUsedByThings) note('failed');
        throw error;
      }
    });
  }

  close(): void {
    this.sessions.close();
  }
}

const devices = new Shared<SharedDevice>();

/** The origin of a URL, with `http` for `ws`. */
export function deviceAddress(url: string): Address {
  const { scheme, host, port } = parseAddress(asHttpUrl(url));
  return { scheme, host, port, path: '', query: '', fragment: '' };
}

export function leaseDevice(settings: SessionSettings, user: ConnectionUser): Lease<SharedDevice> {
  const { protocol, address, credentials, peer, network } = settings;
  const login = protocol.credentials?.map((field) => credentials[field]);
  const facts = JSON.stringify([protocol.name, originOf(address), login, peer, networkKey(network)]);
  const key = network.permits ? randomUUID() : createHash('sha256').update(facts).digest('base64url');
  const lease = devices.lease(key, () => new SharedDevice(settings));
  return lease.value.users.addFor(lease, user);
}
