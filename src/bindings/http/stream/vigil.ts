// Notices a device that is frozen or cut off while its streams are quiet. TCP keep-alive cannot see the first.
import { toWotError, type WotError } from '../../../errors';
import { Abort } from '../../../net/abort';
import { type Address, originOf } from '../../../support/address';
import { silenceOf } from '../../../net/connection';
import type { Network } from '../../../net/network';
import { type Lease, Shared } from '../../../support/shared';
import { probeServer } from '../probe';
import { CANCELLED } from '../transport';

const TICK = 1_000;
const QUIET_TICKS = 4;
/** Counted in ticks too, so that a stall of this process is never blamed on the Thing. */
const PATIENCE_TICKS = 4;

/** It may only have been frozen just as its first stream opened. */
const REST_TICKS = 300;

type Alarm = (error: WotError) => void;

/** Watches one origin for all the streams to it. */
export class Vigil {
  private readonly alarms = new Set<Alarm>();
  private readonly timer = setInterval(() => this.tick(), TICK);
  private probe: { readonly abort: Abort; readonly result: Promise<WotError | undefined>; ticks: number } | undefined;
  private quietTicks = 0;
  /** It has answered while a stream stood. A device that serves one connection at a time never does. */
  private trusted = false;
  /** The ticks for which a device that has never answered is left alone. */
  private restTicks = 0;
  private patrolling = false;
  private pollsEnded = 0;

  constructor(
    private readonly address: Address,
    private readonly network: Network,
  ) {}

  /** Any byte from the origin is a sign of life. */
  heard(): void {
    this.quietTicks = 0;
  }

  /** Even a device that serves one connection at a time answers a probe between two polls. */
  pollEnded(): void {
    this.pollsEnded++;
    this.heard();
  }

  /** Resolves with why the device is not there, or with undefined if it is. */
  check(): Promise<WotError | undefined> {
    if (this.alarms.size > 0 && !this.trusted) return Promise.resolve(undefined);
    return this.ask();
  }

  /** For a stream that stands. Returns what ends the watch. */
  watch(alarm: Alarm): () => void {
    this.alarms.add(alarm);
    this.heard();
    if (!this.trusted) this.patrol();
    return () => this.alarms.delete(alarm);
  }

  close(): void {
    clearInterval(this.timer);
    this.probe?.abort.abort(CANCELLED);
  }

  private ask(): Promise<WotError | undefined> {
    if (this.probe) return this.probe.result;
    const abort = new Abort();
    const result = probeServer(this.address, this.network, abort)
      .then(
        () => undefined,
        (error: unknown) => toWotError(error, 'unreachable'),
      )
      .finally(() => (this.probe = undefined));
    this.probe = { abort, result, ticks: 0 };
    return result;
  }

  private patrol(): void {
    // A probe that is under way is joined: other streams that keep trying to open may leave no gap between theirs.
    if (this.patrolling || this.restTicks > 0 || (this.probe && !this.trusted)) return;
    const { pollsEnded } = this;
    this.patrolling = true;
    void this.ask().then((error) => {
      this.patrolling = false;
      if (!error) {
        this.trusted ||= pollsEnded === this.pollsEnded;
        this.heard();
      } else if (!this.trusted) {
        this.restTicks = REST_TICKS;
      } else if (this.quietTicks >= QUIET_TICKS) {
        for (const alarm of [...this.alarms]) alarm(error);
      }
    });
  }

  private tick(): void {
    if (this.restTicks > 0) this.restTicks--;
    if (this.probe && ++this.probe.ticks > PATIENCE_TICKS) this.probe.abort.abort(silenceOf(this.address, true));
    if (this.alarms.size > 0 && (++this.quietTicks >= QUIET_TICKS || !this.trusted)) this.patrol();
  }
}

const vigils = new Shared<Vigil>();

export function leaseVigil(address: Address, network: Network): Lease<Vigil> {
  return vigils.lease(`${originOf(address)} ${Boolean(network.permits)}`, () => new Vigil(address, network));
}
