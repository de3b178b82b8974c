// Modbus TCP framing. jsmodbus is not used: its client serves one unit, cannot withdraw a queued request, and
// answers a late reply by failing every request that is waiting.
import { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { TcpConnection } from '../../net/connection';
import { connectionError } from '../../net/connection-error';
import { startTimeout } from '../../net/deadline';
import { ReuseGuard } from '../../net/reuse-guard';
import { type Address, authorityOf } from '../../support/address';
import { fallenSilent, type ModbusConnection, type ModbusRequest, NO_REPLY, silenceOf } from './connection';

const HEADER = 7;
const LONGEST_PDU = 253;
/** Some inverters ignore a new connection at first. Until its first reply, a read is repeated at these ages in ms. */
const REPEAT_AT = [750, 2_500];
const WARM_UP = 2_500;

interface OpenTransaction {
  readonly unit: number;
  settle(outcome: Buffer | WotError): void;
}

export class ModbusTcpConnection implements ModbusConnection {
  readonly guard = new ReuseGuard();
  /** The age in ms at which it first had a repeated read answered. */
  warmUp: number | undefined;
  private readonly openedAt = performance.now();
  private replies = 0;
  private repeatedAt: number | undefined;
  /** By transaction id. A reply to a request that was given up matches none, and is dropped. */
  private readonly pending = new Map<number, OpenTransaction>();
  /** The units from which a reply that nobody waits for may still come. */
  private readonly owing = new Set<number>();
  private hasTimedOut = false;
  private lastTransactionId = 0;
  private unread: Buffer = Buffer.alloc(0);
  private failure: WotError | undefined;

  constructor(
    private readonly tcp: TcpConnection,
    private readonly address: Address,
    private readonly lost: () => void,
  ) {
    tcp.stream
      .on('data', (chunk: Buffer) => this.read(chunk))
      .on('error', (error) => this.fail(connectionError(error, address, false)))
      .on('end', () => this.close())
      .on('close', () => this.close());
  }

  get isReused(): boolean {
    return this.replies > 0 || this.hasTimedOut;
  }

  exchange(request: ModbusRequest, abort: Abort): Promise<Buffer> {
    const { unit, writes, timeout } = request;
    return new Promise((resolve, reject) => {
      if (abort.reason) throw abort.reason;
      if (this.failure) throw this.failure;
      const id = (this.lastTransactionId = (this.lastTransactionId % 0xffff) + 1);
      if (request.isBroadcast) {
        this.owing.add(unit);
        return this.write(id, request, (error) =>
          error ? reject(connectionError(error, this.address, false)) : resolve(NO_REPLY),
        );
      }
      const repliesBefore = this.replies;
      const timers = this.replies === 0 && !writes ? this.repeatWhileNew(id, request) : [];
      const settle = (outcome: Buffer | WotError): void => {
        this.pending.delete(id);
        abort.off(giveUp);
        for (const cancel of timers) cancel();
        if (outcome instanceof WotError) reject(outcome);
        else resolve(outcome);
      };
      const giveUp = (reason: WotError): void => {
        settle(reason);
        this.owing.add(unit);
        if (this.replies !== repliesBefore) return;
        // Total silence may be a dead connection, in which TCP would still deliver a write when the device is back.
        if (writes) return this.fail(fallenSilent());
        if (reason.code !== 'timeout' || this.pending.size > 0) return;
        if (this.replies > 0 || this.age >= WARM_UP) this.fail(fallenSilent());
        this.hasTimedOut = true;
      };
      // `modv:timeout`, from the form terms of the W3C's Modbus binding.
      const late = (): WotError =>
        new WotError('timeout', `unit ${unit} did not answer within the ${timeout} ms of modv:timeout`);
      if (timeout !== undefined) timers.push(startTimeout(timeout, () => giveUp(late())));
      this.pending.set(id, { unit, settle });
      abort.on(giveUp);
      abort.waitingFor = silenceOf(unit, this.address.scheme);
      this.write(id, request);
    });
  }

  close(): void {
    this.fail(new WotError('unreachable', `${authorityOf(this.address)} closed the connection`));
  }

  private get age(): number {
    return performance.now() - this.openedAt;
  }

  /** Gives the functions that cancel it. A connection that a read has timed out on is given up in place of the last repeat. */
  private repeatWhileNew(id: number, request: ModbusRequest): (() => void)[] {
    const repeat = (age: number): void => {
      if (this.replies > 0) return;
      if (age === WARM_UP && this.hasTimedOut) return this.fail(fallenSilent());
      this.repeatedAt = age;
      this.write(id, request);
    };
    return REPEAT_AT.filter((age) => age > this.age + REPEAT_AT[0]! / 2).map((age) =>
      startTimeout(age - this.age, () => repeat(age)),
    );
  }

  private fail(error: WotError): void {
    if (this.failure) return;
    this.failure = error;
    this.tcp.reset();
    this.guard.closed();
    this.lost();
    for (const request of this.pending.values()) request.settle(error);
  }

  private write(id: number, { unit, pdu }: ModbusRequest, sent?: (error?: Error | null) => void): void {
    const frame = Buffer.alloc(HEADER + pdu.length);
    frame.writeUInt16BE(id);
    frame.writeUInt16BE(pdu.length + 1, 4);
    frame.writeUInt8(unit, 6);
    pdu.copy(frame, HEADER);
    this.tcp.stream.write(frame, sent);
  }

  private read(chunk: Buffer): void {
    let bytes = this.unread.length > 0 ? Buffer.concat([this.unread, chunk]) : chunk;
    while (!this.failure && bytes.length >= HEADER) {
      const length = bytes.readUInt16BE(4) - 1;
      if (bytes.readUInt16BE(2) !== 0 || length < 1 || length > LONGEST_PDU) {
        const advice = 'check the port, and for a gateway that passes on RTU frames, write modbus+rtu+tcp';
        const message = `${authorityOf(this.address)} does not speak Modbus TCP; ${advice}`;
        return this.fail(new WotError('invalid-output', message));
      }
      if (bytes.length < HEADER + length) break;
      const id = bytes.readUInt16BE();
      const request = id === 0 ? this.meantByZero(bytes.readUInt8(6)) : this.pending.get(id);
      if (this.replies++ === 0 && this.repeatedAt !== undefined) {
        this.warmUp = this.repeatedAt;
        for (const { unit } of this.pending.values()) this.owing.add(unit);
      }
      this.guard.replied();
      request?.settle(bytes.subarray(HEADER, HEADER + length));
      bytes = bytes.subarray(HEADER + length);
    }
    this.unread = bytes;
  }

  /** Some devices answer with the transaction id 0. Where that may be a late reply, only a new connection can tell. */
  private meantByZero(unit: number): OpenTransaction | undefined {
    const all = [...this.pending.values()];
    const meant =
      all.find((each) => each.unit === unit) ?? (all.length === 1 && this.owing.size === 0 ? all[0] : undefined);
    if (!meant || !this.owing.has(unit)) return meant;
    this.fail(new WotError('unreachable', 'the device does not say which request it answers, and one was still open'));
    return undefined;
  }
}
