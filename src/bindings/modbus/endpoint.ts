// Takes the requests for one device or gateway to it, one at a time.
import { randomUUID } from 'node:crypto';
import { toWotError, WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { type Address, authorityOf } from '../../support/address';
import { openConnection } from '../../net/connection';
import type { Network } from '../../net/network';
import { LazyConnection } from '../../net/lazy-connection';
import { type Lease, Shared } from '../../support/shared';
import { ModbusConnection } from './connection';

export interface ModbusRequest {
  readonly unit: number;
  readonly pdu: Buffer;
  readonly writes: boolean;
  /** Makes a write from the reply to this read. Nothing else goes to the unit in between. */
  readonly followUp?: ((reply: Buffer) => Buffer) | undefined;
  /** The ms that the unit has for its reply, if less than the request's deadline. */
  readonly timeout: number | undefined;
}

interface QueuedRequest {
  call: ModbusRequest;
  readonly resolve: (reply: Buffer) => void;
  readonly reject: (error: WotError) => void;
  readonly abort: Abort;
  sent?: { readonly id: number; readonly repliesBefore: number; readonly timers: NodeJS.Timeout[] };
}

/** A unit that takes longer than this many ms keeps its request, but no longer holds up the others on a gateway. */
const HOLD = 500;
const HOLD_FOR_SILENT_UNIT = 50;

const endpoints = new Shared<ModbusEndpoint>();

export function leaseEndpoint(address: Address, network: Network): Lease<ModbusEndpoint> {
  return endpoints.lease(
    network.permits ? randomUUID() : authorityOf(address),
    () => new ModbusEndpoint(address, network),
  );
}

export class ModbusEndpoint {
  private readonly lazyConnection: LazyConnection<ModbusConnection>;
  private connection: ModbusConnection | undefined;
  private connecting = false;
  private waiting: QueuedRequest[] = [];
  private readonly underWay = new Map<number, QueuedRequest>();
  private holder: QueuedRequest | undefined;
  private readonly silentUnits = new Set<number>();

  constructor(address: Address, network: Network) {
    this.lazyConnection = new LazyConnection(address, async (abort, forget) => {
      const line = await openConnection(address, network, undefined, abort);
      return (this.connection = new ModbusConnection(line, address, {
        received: (id, pdu) => this.received(id, pdu),
        lasted: () => this.advance(),
        lost: (error) => {
          forget();
          this.lost(error);
        },
      }));
    });
  }

  /** Resolves with the reply's PDU. */
  call(call: ModbusRequest, abort: Abort): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (abort.reason) throw abort.reason;
      const turn: QueuedRequest = { call, resolve, reject, abort };
      abort.onAbort = (reason) => this.giveUp(turn, reason);
      this.waiting.push(turn);
      this.advance();
    });
  }

  close(): void {
    this.lazyConnection.close();
  }

  private advance(): void {
    if (this.holder || this.waiting.length === 0) return;
    if (!this.connection) return void this.connect();
    const index = this.waiting.findIndex(({ call }) => !this.underWay.has(call.unit));
    const turn = this.waiting[index];
    // A read can be repeated on a new connection, and a write cannot.
    if (!turn || (turn.call.writes && !this.connection.isLasting)) return;
    this.waiting.splice(index, 1);
    this.send(turn, this.connection);
  }

  private async connect(): Promise<void> {
    if (this.connecting) return;
    this.connecting = true;
    try {
      await this.lazyConnection.now();
    } catch (error) {
      for (const turn of this.waiting.splice(0)) turn.reject(toWotError(error, 'unreachable'));
    }
    this.connecting = false;
    this.advance();
  }

  private send(turn: QueuedRequest, connection: ModbusConnection): void {
    const { unit, pdu, timeout } = turn.call;
    const timers = [setTimeout(() => this.yieldLine(turn), this.silentUnits.has(unit) ? HOLD_FOR_SILENT_UNIT : HOLD)];
    if (timeout) {
      const late = `unit ${unit} did not answer within the ${timeout} ms of modv:timeout`;
      timers.push(setTimeout(() => this.giveUp(turn, new WotError('timeout', late)), timeout));
    }
    turn.abort.waitingFor = `unit ${unit} does not answer`;
    turn.sent = { id: connection.send(unit, pdu), repliesBefore: connection.replies, timers };
    this.underWay.set(unit, turn);
    this.holder = turn;
  }

  private yieldLine(turn: QueuedRequest): void {
    this.silentUnits.add(turn.call.unit);
    this.holder = undefined;
    this.advance();
  }

  private finish(turn: QueuedRequest): void {
    turn.sent?.timers.forEach(clearTimeout);
    turn.sent = undefined;
    this.underWay.delete(turn.call.unit);
    if (this.holder === turn) this.holder = undefined;
  }

  /** A reply to a request that was given up matches none, and is dropped. */
  private received(id: number, reply: Buffer): void {
    const turn = [...this.underWay.values()].find(({ sent }) => sent?.id === id);
    if (!turn) return;
    const { call } = turn;
    this.finish(turn);
    this.silentUnits.delete(call.unit);
    try {
      if (call.followUp) {
        turn.call = { ...call, pdu: call.followUp(reply), writes: true, followUp: undefined };
        this.waiting.unshift(turn);
      } else {
        turn.resolve(reply);
      }
    } catch (error) {
      turn.reject(toWotError(error, 'invalid-output'));
    }
    this.advance();
  }

  private giveUp(turn: QueuedRequest, reason: WotError): void {
    const { sent } = turn;
    turn.reject(reason);
    if (!sent) {
      this.waiting = this.waiting.filter((other) => other !== turn);
      return;
    }
    this.finish(turn);
    // Total silence may be a dead connection, in which TCP would still deliver a write when the device is back.
    const isSilent = this.connection?.replies === sent.repliesBefore;
    if (isSilent && (turn.call.writes || (reason.code === 'timeout' && this.underWay.size === 0))) {
      this.connection?.fail(new WotError('unreachable', 'the connection was given up, since it had fallen silent'));
    }
    this.advance();
  }

  private lost(error: WotError): void {
    this.connection = undefined;
    for (const turn of [...this.underWay.values()].reverse()) {
      // Devices drop idle connections. A read that ran into that gets one more try, on a new one.
      const mayRepeat = !turn.call.writes && error.code === 'unreachable' && Boolean(turn.sent?.repliesBefore);
      this.finish(turn);
      if (mayRepeat) this.waiting.unshift(turn);
      else turn.reject(error);
    }
    this.advance();
  }
}
