// Modbus TCP framing. jsmodbus is not used: its client serves one unit, cannot withdraw a queued request, and
// answers a late reply by failing every request that is waiting.
import { WotError } from '../../errors';
import { type Address, authorityOf } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import type { TcpConnection } from '../../net/connection';
import type { Abort } from '../../net/abort';
import { startTimeout } from '../../net/deadline';
import { ReuseGuard } from '../../net/reuse-guard';

export interface ModbusRequest {
  readonly unit: number;
  readonly pdu: Buffer;
  readonly writes: boolean;
  /** Makes a write from the reply to this read. Nothing else goes to the unit in between. */
  readonly followUp?: ((reply: Buffer) => Buffer) | undefined;
  /** No reply will come. */
  readonly isBroadcast?: boolean;
  /** The ms that the unit has for its reply, if less than the request's deadline. */
  readonly timeout: number | undefined;
}

const HEADER = 7;
const LONGEST_PDU = 253;

export class ModbusConnection {
  readonly guard = new ReuseGuard();
  replies = 0;
  /** By transaction id. A reply to a request that was given up matches none, and is dropped. */
  private readonly pending = new Map<number, (outcome: Buffer | WotError) => void>();
  private lastTransactionId = 0;
  private unread: Buffer = Buffer.alloc(0);
  private failure: WotError | undefined;

  constructor(
    readonly tcp: TcpConnection,
    private readonly address: Address,
    private readonly lost: () => void,
  ) {
    tcp.stream
      .on('data', (chunk: Buffer) => this.read(chunk))
      .on('error', (error) => this.fail(connectionError(error, address, false)))
      .on('end', () => this.close())
      .on('close', () => this.close());
  }

  /** Resolves with the reply's PDU. */
  exchange({ unit, pdu, writes, timeout }: ModbusRequest, abort: Abort): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (abort.reason) throw abort.reason;
      if (this.failure) throw this.failure;
      const id = (this.lastTransactionId = (this.lastTransactionId + 1) & 0xffff);
      const repliesBefore = this.replies;
      const settle = (outcome: Buffer | WotError): void => {
        this.pending.delete(id);
        abort.off(giveUp);
        cancelTimeout?.();
        if (outcome instanceof WotError) reject(outcome);
        else resolve(outcome);
      };
      const giveUp = (reason: WotError): void => {
        settle(reason);
        // Total silence may be a dead connection, in which TCP would still deliver a write when the device is back.
        if (this.replies === repliesBefore && (writes || (reason.code === 'timeout' && this.pending.size === 0)))
          this.fail(new WotError('unreachable', 'the connection was given up, since it had fallen silent'));
      };
      // `modv:timeout`, from the form terms of the W3C's Modbus binding.
      const cancelTimeout =
        timeout === undefined
          ? undefined
          : startTimeout(timeout, () =>
              giveUp(new WotError('timeout', `unit ${unit} did not answer within the ${timeout} ms of modv:timeout`)),
            );
      this.pending.set(id, settle);
      abort.on(giveUp);
      abort.waitingFor = `unit ${unit} does not answer`;
      this.write(id, unit, pdu);
    });
  }

  close(): void {
    this.fail(new WotError('unreachable', `${authorityOf(this.address)} closed the connection`));
  }

  private fail(error: WotError): void {
    if (this.failure) return;
    this.failure = error;
    this.tcp.reset();
    this.guard.closed();
    this.lost();
    for (const settle of this.pending.values()) settle(error);
  }

  private write(id: number, unit: number, pdu: Buffer): void {
    const frame = Buffer.alloc(HEADER + pdu.length);
    frame.writeUInt16BE(id);
    frame.writeUInt16BE(pdu.length + 1, 4);
    frame.writeUInt8(unit, 6);
    pdu.copy(frame, HEADER);
    this.tcp.stream.write(frame);
  }

  private read(chunk: Buffer): void {
    let bytes = this.unread.length > 0 ? Buffer.concat([this.unread, chunk]) : chunk;
    while (!this.failure && bytes.length >= HEADER) {
      const length = bytes.readUInt16BE(4) - 1;
      if (bytes.readUInt16BE(2) !== 0 || length < 1 || length > LONGEST_PDU) {
        const advice = 'check the port, and that a gateway is set to Modbus TCP and not RTU over TCP';
        const message = `${authorityOf(this.address)} does not speak Modbus TCP; ${advice}`;
        return this.fail(new WotError('invalid-output', message));
      }
      if (bytes.length < HEADER + length) break;
      this.replies++;
      this.guard.replied();
      this.pending.get(bytes.readUInt16BE())?.(bytes.subarray(HEADER, HEADER + length));
      bytes = bytes.subarray(HEADER + length);
    }
    this.unread = bytes;
  }
}
