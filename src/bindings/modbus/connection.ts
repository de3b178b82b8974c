// What the endpoint needs of either framing.
import { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { ReuseGuard } from '../../net/reuse-guard';

export interface ModbusRequest {
  readonly unit: number;
  readonly pdu: Buffer;
  readonly writes: boolean;
  /** Makes the next request from the reply to this read. Nothing else goes to the unit in between. */
  readonly followUp?: ((reply: Buffer) => ModbusRequest) | undefined;
  /** No reply will come. */
  readonly isBroadcast?: boolean;
  /** The ms that the unit has for its reply, if less than the request's deadline. */
  readonly timeout: number | undefined;
}

export interface ModbusConnection {
  /** Only a TCP connection has one. */
  readonly guard: ReuseGuard | undefined;
  /** A read that fails because the connection has ended may be sent on a new one. */
  readonly isReused: boolean;
  /** Resolves with the reply's PDU, which is empty for a broadcast. */
  exchange(request: ModbusRequest, abort: Abort): Promise<Buffer>;
  close(): void;
}

export const NO_REPLY = Buffer.alloc(0);

export function fallenSilent(): WotError {
  return new WotError('unreachable', 'the connection was given up, since it had fallen silent');
}

/** The rest of a timeout's text. */
export function silenceOf(unit: number, scheme: string): string {
  const other = {
    'modbus+rtu': 'the wiring, baud rate and parity',
    'modbus+rtu+tcp': 'whether the gateway wants modbus+tcp',
  };
  return `unit ${unit} does not answer; check the unit id, and ${other[scheme as 'modbus+rtu'] ?? 'whether a gateway wants modbus+rtu+tcp'}`;
}
