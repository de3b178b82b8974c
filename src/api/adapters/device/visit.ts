// One call of a device kind: recognising, describing or pairing. Nothing stays open after it.
import { WotError } from '../../../errors';
import { Abort } from '../../../net/abort';
import { startTimeout, withDeadline } from '../../../net/deadline';
import { livenessDefaults } from '../../../net/liveness';
import type { Network } from '../../../net/network';
import { unlessAborted } from '../../../net/unless-aborted';
import type { Secrets } from '../../../security/security';
import { type Address, authorityOf, originOf, parseAddress } from '../../../support/address';
import type { JsonObject } from '../../../support/json';
import type { Lease } from '../../../support/shared';
import type { DeviceContext } from '../../device/kind';
import type { DeviceConnection, DeviceProtocol } from '../../device/protocol';
import type { Integration } from '../../integration';
import { adoptError } from '../errors';
import { IntegrationScope, withSignal } from '../scope';
import { DeviceHttp } from './http';
import { modbusReader } from './modbus-reader';
import type { DeviceSession } from './session';
import { deviceAddress, leaseDevice, type SharedDevice } from './shared-device';
import { OpenTransports } from './transports';

/** The ms that a device has to answer a probe on a connection that only a source uses. */
const PROBE_TIMEOUT = 10_000;

export interface VisitOptions {
  readonly timeout: number;
  /** The ms up to which the work may renew its `timeout`. */
  readonly longest?: number;
  readonly credentials?: Secrets;
  readonly device?: string | undefined;
  readonly abort?: Abort | undefined;
  /** Takes over a connection that the call made, with the duty to release it. */
  readonly keep?: ((lease: Lease<SharedDevice>, session: DeviceSession) => void) | undefined;
}

type VisitWork<T> = (context: DeviceContext, signal: AbortSignal, renew: () => void) => Promise<T>;

export class DeviceVisitor {
  readonly address: Address;
  private readonly http: DeviceHttp;

  constructor(
    private readonly integration: Integration,
    private readonly url: string,
    private readonly network: Network,
    private readonly chosen: DeviceContext['options'],
  ) {
    this.address = deviceAddress(url);
    this.http = new DeviceHttp(originOf(this.address), network, true);
  }

  async visit<T>(options: VisitOptions, work: VisitWork<T>): Promise<T> {
    const { integration, address, network } = this;
    const { timeout, longest = timeout, credentials = {}, device, abort, keep } = options;
    const ended = new Abort();
    const scope = new IntegrationScope(integration);
    const connect = async <Connection extends DeviceConnection>(
      protocol: DeviceProtocol<Connection>,
      peer?: JsonObject,
    ): Promise<Connection> => {
      const user = { heartbeat: livenessDefaults.heartbeat, timeout: PROBE_TIMEOUT, network };
      const lease = leaseDevice({ integration, protocol, address, credentials, peer, network }, user);
      let isKept = false;
      scope.own(() => isKept || lease.release());
      const session = await unlessAborted(lease.value.sessions.now(), ended);
      const follow = (error: WotError): void => ended.abort(error);
      session.ended.on(follow);
      scope.own(() => session.ended.off(follow));
      isKept = keep !== undefined;
      keep?.(lease, session);
      return session.connection as Connection;
    };
    const { api } = new OpenTransports(address, network, this.http, ended);
    const url = originOf(address) + parseAddress(this.url).path;
    const readModbus = modbusReader(originOf(address), network, ended);
    const facts = { url, credentials, device, options: this.chosen, isAnnounced: network.permits !== undefined };
    const context = { ...scope.baseContext(network), ...api, ...facts, connect, readModbus };
    const silent = (): WotError =>
      new WotError('timeout', `${authorityOf(address)} did not answer within ${timeout} ms`);
    const unfinished = (): WotError =>
      new WotError('timeout', `${authorityOf(address)} was still not described after ${longest / 1000} s`);
    let cancelTimeout: (() => void) | undefined;
    const run = (deadline: Abort): Promise<T> => {
      const renew = (): void => {
        cancelTimeout?.();
        if (longest > timeout && !ended.reason) cancelTimeout = startTimeout(timeout, () => deadline.abort(silent()));
      };
      renew();
      return deadline.during(
        withSignal(ended, (signal) => work(context, signal, renew)),
        (reason) => ended.abort(reason),
      );
    };
    try {
      return await withDeadline(longest, longest > timeout ? unfinished : silent, run, abort);
    } catch (error) {
      throw adoptError(error, 'invalid-output');
    } finally {
      cancelTimeout?.();
      ended.abort(new WotError('unreachable', 'the request to the device has ended', { local: true }));
      scope.close();
      this.http.close();
    }
  }
}
