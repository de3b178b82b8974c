// A webhook has no connection whose end would show that the Thing restarted, so one is kept open for the purpose.
import type { Socket } from 'node:net';
import { WotError } from '../../../errors';
import { type Address, authorityOf, originOf } from '../../../support/address';
import { silenceOf } from '../../../net/connection';
import { networkKey } from '../../../net/network';
import { type Lease, Shared } from '../../../support/shared';
import type { Route } from '../../binding';
import { type HttpEndpoint, openEndpoint } from '../endpoint';
import { isGatewayFailure, isHangUp, statusError, transportError } from '../failure';
import { ResponseHead } from '../head';
import type { Dial, ResponseReceiver, HttpTransfer } from '../transport';
import { hasGivenWay } from '../turns';
import { Tripwire } from './tripwire';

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
export class Sentinel implements ResponseReceiver {
  readonly wards = new Set<Ward>();
  private markStanding!: () => void;
  /** Resolves once the first probe has ended, and a restart would show. */
  readonly standing = new Promise<void>((resolve) => (this.markStanding = resolve));
  private readonly endpoint: HttpEndpoint;
  private readonly timer = setInterval(() => this.tick(), TICK);
  private readonly tripwire: Tripwire | undefined;
  private stream: Socket | undefined;
  private transfer: HttpTransfer | undefined;
  private ticks = 0;
  private reused = false;
  private head: ResponseHead | undefined;
  private answeredAt: number | undefined;
  /** The connection has lasted from one round to the next, and the server has not said that it will close it. */
  private kept = false;

  constructor(
    private readonly address: Address,
    private readonly route: Route,
  ) {
    this.endpoint = openEndpoint(address, route, true);
    // A lenient Thing may have no socket to spare, and a proxy outlives what is behind it.
    if (!route.lenient && !this.endpoint.isProxied) this.tripwire = new Tripwire(this.endpoint.dial);
    this.tick();
  }

  close(): void {
    clearInterval(this.timer);
    this.tripwire?.close();
    this.transfer?.cancel();
    this.endpoint.release();
  }

  onSend(reused: boolean): void {
    this.reused = reused;
  }

  onHead(status: number, headers: readonly Buffer[]): void {
    this.head = new ResponseHead(status, headers);
  }

  onData(): void {}

  onEnd(): void {
    this.transfer = undefined;
    const { reused, kept, head, answeredAt } = this;
    if (head && head.status > 501 && isGatewayFailure(statusError(head, undefined))) {
      return this.fail(
        new WotError('unreachable', `the gateway ${authorityOf(this.address)} cannot reach the Thing`),
        true,
      );
    }
    this.answeredAt = performance.now();
    this.kept = reused && !this.endpoint.isProxied && !/close/i.test(head?.list('connection') ?? '');
    queueMicrotask(() => void this.holdOn().then(this.markStanding));
    if (answeredAt === undefined) return;
    // After a longer gap, the connection may simply have been idle for too long.
    if (kept && !reused && this.answeredAt - answeredAt < 2 * TICK) {
      return this.fail(new WotError('unreachable', `${authorityOf(this.address)} has restarted`), true);
    }
    const unbroken = (reused && !this.endpoint.isProxied) || this.tripwire?.stands === true;
    for (const ward of [...this.wards]) ward.round(unbroken);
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
    this.markStanding();
    for (const ward of [...this.wards]) {
      if (this.answeredAt === undefined) ward.round(false);
      else ward.lost(error, restarted);
    }
  }

  /** undici has closed the connection by now if the reply said that it will not be kept. */
  private async holdOn(): Promise<void> {
    const { stream, reused, tripwire } = this;
    if (stream?.destroyed && !reused && !hasGivenWay(stream)) await tripwire?.lay();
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
    if (this.stream && hasGivenWay(this.stream)) this.kept = false;
    this.transfer = this.endpoint.transport.send(PROBE, this, this.dial, false);
  }

  private readonly dial: Dial = async (abort) => {
    const link = await this.endpoint.dial(abort);
    this.stream = link.stream;
    return link;
  };
}

const sentinels = new Shared<Sentinel>();

export function leaseSentinel(address: Address, route: Route): Lease<Sentinel> {
  const { network, lenient, security } = route;
  const key = [originOf(address), networkKey(network), lenient, security.proxy && security.identity].join(' ');
  return sentinels.lease(key, () => new Sentinel(address, route));
}
