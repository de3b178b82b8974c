// One connection of a device protocol, from its handshake to its end.
import { WotError } from '../../../errors';
import { Abort } from '../../../net/abort';
import { silenceOf } from '../../../net/connection';
import type { ConnectionUsers } from '../../../net/connection-users';
import { withDeadline } from '../../../net/deadline';
import { expectAnswer } from '../../../net/expect-answer';
import type { Network } from '../../../net/network';
import type { Secrets } from '../../../security/security';
import { type Address, authorityOf, originOf } from '../../../support/address';
import type { JsonObject } from '../../../support/json';
import { KeyedListeners, Listeners } from '../../../support/listeners';
import type { DeviceConnection, DeviceProtocol } from '../../device/protocol';
import type { Integration } from '../../integration';
import { adoptError } from '../errors';
import { IntegrationScope, withSignal } from '../scope';
import { DeviceHttp } from './http';
import { withAbort } from './signals';
import { watchSockets } from './socket-watch';
import { OpenTransports, parseListing } from './transports';

export interface SessionSettings {
  readonly integration: Integration;
  readonly protocol: DeviceProtocol;
  /** Its scheme is never `ws` or `wss`, but the `http` or `https` of the same origin. */
  readonly address: Address;
  readonly credentials: Secrets;
  readonly peer: JsonObject | undefined;
  readonly network: Network;
}

/** By `host:port`: the device there may have to be described again. */
export const descriptionChanges = new KeyedListeners<string>();

export class DeviceSession {
  readonly ended = new Abort();
  /** By resource. */
  readonly changes = new KeyedListeners<string>();
  readonly changesOfAll = new Listeners();
  readonly events = new KeyedListeners<string, [member: string, data: unknown]>();
  connection!: DeviceConnection;
  private readonly scope: IntegrationScope;
  private readonly transports: OpenTransports;
  private push: Promise<(() => void) | undefined> | undefined;
  private subscribers = 0;

  private constructor(
    private readonly settings: SessionSettings,
    private readonly users: ConnectionUsers,
  ) {
    const { integration, address, network } = settings;
    const http = new DeviceHttp(originOf(address), network, false);
    this.scope = new IntegrationScope(integration);
    this.transports = new OpenTransports(address, network, http, this.ended);
    this.ended.on((error) => {
      this.scope.close();
      http.close();
      if (!error.details.local) users.log('state', `connection lost: ${error.message}`);
    });
  }

  static async open(settings: SessionSettings, users: ConnectionUsers, abort: Abort): Promise<DeviceSession> {
    const session = new DeviceSession(settings, users);
    try {
      await session.connect(abort);
      return session;
    } catch (thrown) {
      const { code, message, details } = adoptError(thrown, 'unreachable');
      const error = new WotError(code, message, { ...details, unsent: true });
      session.ended.abort(error);
      throw error;
    }
  }

  /** If the call is given up and the device stays silent, the connection is reset, so that nothing arrives late. */
  async call<T>(abort: Abort, isCommand: boolean, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const giveUp = expectAnswer(this.transports, () => this.ended.abort(silenceOf(this.settings.address, false)));
    try {
      return await withAbort(abort, this.ended, (either) => withSignal(either, work));
    } catch (thrown) {
      if (abort.reason && (isCommand || !abort.reason.details.local)) giveUp();
      throw adoptError(thrown, 'unreachable');
    }
  }

  /** Has changes reported until `leave` is called. */
  joinPush(timeout: number): { readonly started: Promise<unknown>; readonly leave: () => void } {
    const late = (): WotError => silenceOf(this.settings.address, false);
    const start = (deadline: Abort): Promise<(() => void) | undefined> =>
      this.call(deadline, false, async (signal) => this.connection.startPush?.(signal));
    this.subscribers++;
    if (!this.push) {
      this.push = withDeadline(timeout, late, start);
      // What it had opened by then is closed with the connection.
      this.push.catch((error: WotError) => this.ended.abort(error));
    }
    const { push } = this;
    const stopIfUnused = (stop: (() => void) | undefined): void => {
      if (this.subscribers > 0 || this.push !== push) return;
      this.push = undefined;
      if (!this.ended.reason) this.scope.guard('the end of a push', () => stop?.());
    };
    const leave = (): void => {
      if (--this.subscribers === 0) push.then(stopIfUnused, () => undefined);
    };
    return { started: push, leave };
  }

  close(): void {
    if (!this.ended.reason) this.scope.guard('the end of a connection', () => this.connection.close?.());
    const text = `the connection to ${authorityOf(this.settings.address)} was closed`;
    this.ended.abort(new WotError('unreachable', text, { local: true }));
  }

  private async connect(abort: Abort): Promise<void> {
    const { protocol, address, credentials, peer, network } = this.settings;
    const { ended, transports, users } = this;
    const context = {
      ...this.scope.baseContext(network),
      ...transports.api,
      url: originOf(address),
      credentials,
      peer,
      parseListing,
      changed: (resource?: string) => (resource === undefined ? this.changesOfAll.emit() : this.changes.emit(resource)),
      emit: (resource: string, member: string, data: unknown) => this.events.emit(resource, member, data),
      outdated: () => void (ended.reason ?? descriptionChanges.emit(authorityOf(address))),
      lost: (error: Error) => ended.abort(adoptError(error, 'unreachable')),
    };
    const connect = (either: Abort): Promise<DeviceConnection> =>
      withSignal(either, (signal) => protocol.connect(context, signal));
    this.connection = await withAbort(abort, ended, connect);
    if (ended.reason) throw ended.reason;
    users.log('state', `connected to ${authorityOf(address)}`);
    const probe = (deadline: Abort): Promise<unknown> =>
      withSignal(deadline, (signal) => this.connection.probe(signal)).catch((error) => {
        throw adoptError(error, 'unreachable');
      });
    watchSockets(address, transports, users, { ended, probe });
  }
}
