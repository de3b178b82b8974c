// A webhook has no connection whose end would show that the Thing restarted, so one is kept open for the purpose.
import { WotError } from '../../../errors';
import { type Address, authorityOf, originOf } from '../../../support/address';
import { silenceOf } from '../../../support/line';
import { networkKey } from '../../../support/network';
import { type Lease, Shared } from '../../../support/shared';
import type { Route } from '../../binding';
import { type Endpoint, openEndpoint } from '../endpoint';
import { isHangUp, transportError } from '../failure';
import { Head } from '../head';
import type { Receiver, Transfer } from '../transport';

/** Within the time for which servers keep an idle connection. */
const TICK = 1_500;
/** Counted in ticks, so that a stall of this process is never blamed on the Thing. */
const PATIENCE_TICKS = 3;
/** It needs no credential and changes nothing, and any answer will do. */
const PROBE = { method: 'OPTIONS', target: '/', headers: {}, body: undefined };

export interface Ward {
  /** `unbroken` says that the Thing is sure to have been running since the last round. */
  round(unbroken: boolean): void;
  lost(error: WotError, restarted: boolean): void;
}

/** Watches one origin for all the webhooks on it. */
export class Sentinel implements Receiver {
  readonly wards = new Set<Ward>();
  private readonly endpoint: Endpoint;
  private readonly timer = setInterval(() => this.tick(), TICK);
  private transfer: Transfer | undefined;
  private ticks = 0;
  private reused = false;
  private head: Head | undefined;
  private answeredAt: number | undefined;
  /** The connection has lasted from one round to the next, and the server has not said that it will close it. */
  private kept = false;

  constructor(
    private readonly address: Address,
    private readonly route: Route,
  ) {
    this.endpoint = openEndpoint(address, route, true);
    this.tick();
  }

  close(): void {
    clearInterval(this.timer);
    this.transfer?.cancel();
    this.endpoint.release();
  }

  onSend(reused: boolean): void {
    this.reused = reused;
  }

  onHead(status: number, headers: readonly Buffer[]): void {
    this.head = new Head(status, headers);
  }

  onData(): void {}

  onEnd(): void {
    this.transfer = undefined;
    const { reused, kept, head, answeredAt } = this;
    if (head?.status === 502 || head?.status === 504) {
      return this.fail(
        new WotError('unreachable', `the gateway ${authorityOf(this.address)} cannot reach the Thing`),
        true,
      );
    }
    this.answeredAt = performance.now();
    this.kept = reused && !this.route.security.proxy && !/close/i.test(head?.list('connection') ?? '');
    if (answeredAt === undefined) return;
    // After a longer gap, the connection may simply have been idle for too long.
    if (kept && !reused && this.answeredAt - answeredAt < 2 * TICK) {
      return this.fail(new WotError('unreachable', `${authorityOf(this.address)} has restarted`), true);
    }
    for (const ward of [...this.wards]) ward.round(reused && !this.route.security.proxy);
  }

  onError(error: unknown): void {
    this.transfer = undefined;
    // After a stall of this process, the probe can leave by a connection that the server has closed for idleness.
    if (this.reused && isHangUp(error) && performance.now() - (this.answeredAt ?? 0) >= 2 * TICK) return this.tick();
    this.fail(transportError(error, this.address, this.route.lenient), true);
  }

  /** A server that has never answered a probe may just not care for them. */
  private fail(error: WotError, restarted: boolean): void {
    this.kept = false;
    for (const ward of [...this.wards]) {
      if (this.answeredAt === undefined) ward.round(false);
      else ward.lost(error, restarted);
    }
  }

  private tick(): void {
    if (this.transfer) {
      if (++this.ticks < PATIENCE_TICKS) return;
      this.transfer.cancel();
      this.transfer = undefined;
      return this.fail(silenceOf(this.address, true), false);
    }
    this.ticks = 0;
    this.reused = false;
    this.transfer = this.endpoint.transport.send(PROBE, this, this.endpoint.dial, false);
  }
}

const sentinels = new Shared<Sentinel>();

export function leaseSentinel(address: Address, route: Route): Lease<Sentinel> {
  const { network, lenient, security } = route;
  const key = [originOf(address), networkKey(network), lenient, security.proxy && security.identity].join(' ');
  return sentinels.lease(key, () => new Sentinel(address, route));
}
