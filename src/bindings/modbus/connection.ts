// Modbus TCP framing. jsmodbus is not used: its client serves one unit, cannot withdraw a queued request, and
// answers a late reply by failing every request that is waiting.
import { WotError } from '../../errors';
import { type Address, authorityOf } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import type { TcpConnection } from '../../net/connection';
import { KEEP_ALIVE_DELAY } from '../../net/network';

export interface ModbusConnectionEvents {
  received(transactionId: number, pdu: Buffer): void;
  /** `isLasting` has become true by the passing of time. */
  lasted(): void;
  /** Called once, and not after `close`. */
  lost(error: WotError): void;
}

const HEADER = 7;
const LONGEST_PDU = 253;
/** Some devices hang up after every reply, within this many ms. */
const HANG_UP = 100;

export class ModbusConnection {
  /** Counts the replies, by which a caller can tell whether any came after its request. */
  replies = 0;
  private lastTransactionId = 0;
  private unread: Buffer = Buffer.alloc(0);
  private open = true;
  private trial: NodeJS.Timeout | undefined;

  constructor(
    private readonly line: TcpConnection,
    private readonly address: Address,
    private readonly events: ModbusConnectionEvents,
  ) {
    const closed = new WotError('unreachable', `${authorityOf(address)} closed the connection`);
    line.stream
      .setKeepAlive(true, KEEP_ALIVE_DELAY)
      .on('data', (chunk: Buffer) => this.read(chunk))
      .on('error', (error) => this.fail(connectionError(error, address, false)))
      .on('end', () => this.fail(closed))
      .on('close', () => this.fail(closed));
  }

  /** False just after the first reply, when a request may cross the device's hanging up. */
  get isLasting(): boolean {
    return this.trial === undefined || this.replies > 1;
  }

  /** Returns the id that the reply will bear. */
  send(unit: number, pdu: Buffer): number {
    const id = (this.lastTransactionId = (this.lastTransactionId + 1) & 0xffff);
    const frame = Buffer.alloc(HEADER + pdu.length);
    frame.writeUInt16BE(id);
    frame.writeUInt16BE(pdu.length + 1, 4);
    frame.writeUInt8(unit, 6);
    pdu.copy(frame, HEADER);
    this.line.stream.write(frame);
    return id;
  }

  close(): void {
    this.open = false;
    clearTimeout(this.trial);
    this.line.reset();
  }

  fail(error: WotError): void {
    if (!this.open) return;
    this.close();
    this.events.lost(error);
  }

  private endTrial(): void {
    this.trial = undefined;
    this.events.lasted();
  }

  private read(chunk: Buffer): void {
    let bytes = this.unread.length > 0 ? Buffer.concat([this.unread, chunk]) : chunk;
    while (this.open && bytes.length >= HEADER) {
      const length = bytes.readUInt16BE(4) - 1;
      if (bytes.readUInt16BE(2) !== 0 || length < 1 || length > LONGEST_PDU) {
        const advice = 'check the port, and that a gateway is set to Modbus TCP and not RTU over TCP';
        const message = `${authorityOf(this.address)} does not speak Modbus TCP; ${advice}`;
        return this.fail(new WotError('invalid-output', message));
      }
      if (bytes.length < HEADER + length) break;
      if (++this.replies === 1) this.trial = setTimeout(() => this.endTrial(), HANG_UP);
      this.events.received(bytes.readUInt16BE(), bytes.subarray(HEADER, HEADER + length));
      bytes = bytes.subarray(HEADER + length);
    }
    this.unread = bytes;
  }
}
