// What each kind of operation sends, and what it makes of the reply.
import { WotError } from '../../errors';
import type { DataSchema } from '../../td/thing';
import type { Route } from '../binding';
import { blockLimitsOf } from './block-limits';
import type { ModbusRequest } from './connection';
import type { Packing } from './packing';
import * as pdu from './pdu';
import { withoutScaleFactor, withScaleFactor } from './scale-factor';

export interface Transaction {
  requestFor(value: unknown): ModbusRequest;
  valueOf(reply: Buffer): unknown;
  /** For a read that may be part of a larger one: what it covers, and the value in that range's data. */
  readonly block?: { readonly range: pdu.AddressRange; unpack(data: Buffer): unknown };
  /** For a write, a read of the same location. */
  readonly probe?: ModbusRequest | undefined;
}

const BROADCAST = 0;

type Addressee = Pick<ModbusRequest, 'unit' | 'timeout'>;

export function identifying(addressee: Addressee, schema: DataSchema): Transaction {
  return {
    requestFor: () => ({ ...addressee, pdu: pdu.identificationRequest, writes: false }),
    valueOf(reply) {
      const identification = pdu.identificationOf(reply);
      return schema.type === 'string' ? Object.values(identification).join(' ') : identification;
    },
  };
}

function readOf(addressee: Addressee, range: pdu.AddressRange): ModbusRequest {
  return { ...addressee, pdu: pdu.readRequest(range), writes: false };
}

export function reading(addressee: Addressee, span: pdu.AddressRange, packing: Pick<Packing, 'unpack'>): Transaction {
  const request = readOf(addressee, span);
  const unpack = (data: Buffer): unknown => packing.unpack(data);
  return {
    requestFor: () => request,
    valueOf: (reply) => unpack(pdu.dataOf(reply, span)),
    block: { range: span, unpack },
  };
}

/** One request reads the value with its scale factor, unless they lie too far apart. */
export function readingScaled(
  addressee: Addressee,
  span: pdu.AddressRange,
  factor: pdu.AddressRange,
  packing: Packing,
  route: Route,
): Transaction {
  const { form } = route;
  const { entity } = span;
  const start = Math.min(span.start, factor.start);
  const both = { entity, start, quantity: Math.max(span.start + span.quantity, factor.start + 1) - start };
  if (both.quantity <= Math.min(pdu.mostPerRequest(entity, false), blockLimitsOf(route).maxQuantity)) {
    const within = (data: Buffer, part: pdu.AddressRange): Buffer =>
      pdu.sliceOf(data, entity, part.start - start, part.quantity);
    const unpack = (data: Buffer): unknown =>
      withScaleFactor(packing.unpack(within(data, span)), within(data, factor), form);
    return reading(addressee, both, { unpack });
  }
  // The factor is read before and after the value. A unit has one request at a time, so no other read overwrites these.
  let register: Buffer;
  let data: Buffer;
  const readFactorAgain = (reply: Buffer): ModbusRequest => {
    data = pdu.dataOf(reply, span);
    return readOf(addressee, factor);
  };
  const readValue = (reply: Buffer): ModbusRequest => {
    register = pdu.dataOf(reply, factor);
    return { ...readOf(addressee, span), followUp: readFactorAgain };
  };
  return {
    requestFor: () => ({ ...readOf(addressee, factor), followUp: readValue }),
    valueOf(reply) {
      if (pdu.dataOf(reply, factor).equals(register)) return withScaleFactor(packing.unpack(data), register, form);
      throw new WotError('invalid-output', 'its scale factor changed while the value was read; read it again');
    },
  };
}

interface WriteManner {
  readonly code: number;
  readonly isBroadcast: boolean;
  readonly factor: pdu.AddressRange | undefined;
}

export function writing(
  addressee: Addressee,
  span: pdu.AddressRange,
  packing: Packing,
  { code, isBroadcast, factor }: WriteManner,
): Transaction {
  const { mask } = packing;
  const write = (data: Buffer): ModbusRequest => ({
    ...addressee,
    pdu: pdu.writeRequest(span, code, data),
    writes: true,
    isBroadcast,
  });
  const after = (first: pdu.AddressRange, dataFrom: (current: Buffer) => Buffer): ModbusRequest => ({
    ...readOf(addressee, first),
    followUp: (reply) => write(dataFrom(pdu.dataOf(reply, first))),
  });
  return {
    // Nobody answers a broadcast.
    probe: isBroadcast || addressee.unit === BROADCAST ? undefined : readOf(addressee, span),
    requestFor(value) {
      const isRaw = Buffer.isBuffer(value) && value.length === pdu.byteLengthOf(span);
      if (factor && !isRaw) return after(factor, (register) => packing.pack(withoutScaleFactor(value, register)));
      const data = isRaw ? value : packing.pack(value);
      return mask ? after(span, (current) => merged(current, data, mask)) : write(data);
    },
    valueOf: (reply) => (isBroadcast ? undefined : pdu.checkWritten(reply, code, span)),
  };
}

function merged(current: Buffer, data: Buffer, mask: Buffer): Buffer {
  return Buffer.from(mask.map((bits, at) => (current.readUInt8(at) & ~bits) | (data.readUInt8(at) & bits)));
}
