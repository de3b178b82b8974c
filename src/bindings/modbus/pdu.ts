// Requests and responses of the Modbus application protocol. Bits travel eight to a byte, the first one lowest.
import { WotError } from '../../errors';
import { type ModbusEntity, READ_DEVICE_IDENTIFICATION } from './functions';

export interface AddressRange {
  readonly entity: ModbusEntity;
  readonly start: number;
  readonly quantity: number;
}

const EXCEPTION_FLAG = 0x80;
const BUSY = 6;
const BUSY_PAUSE = 200;
/** A gateway gives these in the place of a unit. */
const NOT_REACHED = [10, 11];
const COIL_ON = 0xff00;

const EXCEPTIONS = new Map([
  [1, 'illegal function; check modv:entity or modv:function'],
  [2, 'illegal data address; check the address, the quantity, and whether the manual counts from 0, 1 or 40001'],
  [3, 'illegal data value'],
  [4, 'server device failure'],
  [5, 'acknowledge; the request was taken on but is not done'],
  [BUSY, 'server device busy'],
  [7, 'negative acknowledge'],
  [8, 'memory parity error'],
  [10, 'gateway path unavailable; check the unit id and the settings of the gateway'],
  [11, 'gateway target device failed to respond; check the unit id and the wiring'],
]);

const IDENTIFICATION = ['vendorName', 'productCode', 'majorMinorRevision'];

export const identificationRequest = Buffer.of(READ_DEVICE_IDENTIFICATION, 0x0e, 1, 0);

export function mostPerRequest({ holdsBits }: ModbusEntity, writes: boolean): number {
  if (holdsBits) return writes ? 1968 : 2000;
  return writes ? 123 : 125;
}

function request(code: number, start: number, word: number): Buffer {
  return Buffer.of(code, start >> 8, start & 0xff, word >> 8, word & 0xff);
}

export function readRequest({ entity, start, quantity }: AddressRange): Buffer {
  return request(entity.read, start, quantity);
}

export function writeRequest({ entity, start, quantity }: AddressRange, code: number, data: Buffer): Buffer {
  if (code === entity.write?.multiple) {
    return Buffer.concat([request(code, start, quantity), Buffer.of(data.length), data]);
  }
  return request(code, start, entity.holdsBits ? (data.readUInt8() & 1) * COIL_ON : data.readUInt16BE());
}

export function byteLengthOf({ entity, quantity }: AddressRange): number {
  return entity.holdsBits ? Math.ceil(quantity / 8) : quantity * 2;
}

export function dataOf(response: Buffer, span: AddressRange): Buffer {
  checkFunction(response, span.entity.read);
  const length = byteLengthOf(span);
  if (response[1] === length && response.length >= 2 + length) return response.subarray(2, 2 + length);
  throw malformed(`${Math.max(response.length - 2, 0)} bytes of data where ${length} were asked for`);
}

/** Some of the bits or registers in a read's data, as a read of only those would give them. */
export function sliceOf(data: Buffer, entity: ModbusEntity, offset: number, quantity: number): Buffer {
  if (!entity.holdsBits) return Buffer.from(data.subarray(offset * 2, (offset + quantity) * 2));
  const bits = Buffer.alloc(Math.ceil(quantity / 8));
  for (let at = 0, from = offset; at < quantity; at++, from++) {
    bits[at >> 3]! |= ((data.readUInt8(from >> 3) >> (from & 7)) & 1) << (at & 7);
  }
  return bits;
}

export function checkWritten(response: Buffer, code: number, { start }: AddressRange): void {
  checkFunction(response, code);
  if (response.length < 5 || response.readUInt16BE(1) !== start) throw malformed('a receipt for another address');
}

export function identificationOf(response: Buffer): Record<string, string> {
  checkFunction(response, READ_DEVICE_IDENTIFICATION);
  const identification: Record<string, string> = {};
  for (let at = 7; at + 2 <= response.length; at += 2 + response.readUInt8(at + 1)) {
    const name = IDENTIFICATION[response.readUInt8(at)];
    if (name) identification[name] = response.toString('utf8', at + 2, at + 2 + response.readUInt8(at + 1));
  }
  return identification;
}

function checkFunction(response: Buffer, code: number): void {
  const [answered, status] = response;
  if (answered === code) return;
  if (answered !== (code | EXCEPTION_FLAG) || status === undefined) throw malformed('the reply to another function');
  throw exceptionError(status);
}

/** Throws where a gateway answered that it could not reach the unit. */
export function checkReached([answered = 0, status = 0]: Buffer): void {
  if (answered & EXCEPTION_FLAG && NOT_REACHED.includes(status)) throw exceptionError(status);
}

function exceptionError(status: number): WotError {
  const exception = `Modbus exception ${status}: ${EXCEPTIONS.get(status) ?? 'not a standard one'}`;
  const cause = { status };
  if (NOT_REACHED.includes(status))
    return new WotError('unreachable', `its gateway answered with ${exception}`, { cause });
  const retryAfter = status === BUSY ? BUSY_PAUSE : undefined;
  return new WotError('rejected', `the device answered with ${exception}`, { cause, retryAfter });
}

function malformed(what: string): WotError {
  return new WotError('invalid-output', `the device sent ${what}`);
}
