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
  [10, 'gateway path unavailable'],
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
  const meaning = EXCEPTIONS.get(status) ?? 'not a standard one';
  throw new WotError('rejected', `the device answered with Modbus exception ${status}: ${meaning}`, {
    cause: { status },
    retryAfter: status === BUSY ? BUSY_PAUSE : undefined,
  });
}

function malformed(what: string): WotError {
  return new WotError('invalid-output', `the device sent ${what}`);
}
