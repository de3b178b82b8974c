// What one operation on one location sends, and what it makes of the reply.
import { wireSchemaOf } from '../../codecs/wire-schema';
import { WotError } from '../../errors';
import { asText, getMember, toArray } from '../../support/json';
import type { DataSchema, Form } from '../../td/thing';
import type { Route } from '../binding';
import { coilPacking } from './coils';
import type { ModbusRequest } from './connection';
import {
  COIL,
  type ModbusEntity,
  entityOf,
  functionOf,
  HOLDING_REGISTER,
  READ_DEVICE_IDENTIFICATION,
} from './functions';
import { itemPacking } from './item';
import type { Packing } from './packing';
import * as pdu from './pdu';
import { badForm, LAST_ADDRESS, millisecondsIn, type RegisterLocation } from './location';
import { registerPacking } from './registers';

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

export function transactionFor(route: Route, { unit, start, quantity }: RegisterLocation): Transaction {
  const { form, op } = route;
  const addressee = { unit, timeout: millisecondsIn(form, 'modv:timeout') };
  const code = functionOf(form);
  const named = entityOf(form);
  if (!named && code === READ_DEVICE_IDENTIFICATION)
    return identifying(addressee, form.mapping?.unwrap ? {} : schemaOf(route, false));
  if (!named && (form.terms['modv:entity'] ?? form.terms['modv:function']) !== undefined) {
    throw badForm('modv:entity must be Coil, DiscreteInput, HoldingRegister or InputRegister, or modv:function known');
  }
  if (start === undefined) throw badForm('the form names no Modbus address; write modbus+tcp://host/unit/address');

  const onlyReads = named !== undefined && (!named.write || (code === named.read && !form.terms['modv:entity']));
  const writes = op === 'writeproperty' || (op === 'invokeaction' && !onlyReads);
  const schema = schemaOf(route, writes);
  const entity = named ?? likelyEntity(form, schema);
  const packingOf = (size: number | undefined): Packing =>
    entity.holdsBits ? coilPacking(schema, size) : registerPacking(form, schema, size);
  const pointer = writes ? form.mapping?.wrap : form.mapping?.unwrap;
  const packing = pointer
    ? itemPacking(pointer, packingOf(undefined), entity, { quantity, writes })
    : packingOf(quantity);
  const span = { entity, start: start + (packing.offset ?? 0), quantity: packing.quantity };
  const most = Math.min(pdu.mostPerRequest(entity, writes), LAST_ADDRESS + 1 - span.start);
  if (span.quantity > most) throw badForm(`the quantity is ${span.quantity}, but one request can take only ${most}`);
  if (!writes) return reading(addressee, span, packing);

  if (!entity.write) throw new WotError('unsupported', 'Modbus inputs cannot be written', { unsent: true });
  const { single, multiple } = entity.write;
  const transaction = writing(addressee, span, packing, code === multiple || span.quantity > 1 ? multiple : single);
  // An action without input writes a fixed value: by default true, or 1.
  const trigger = op === 'invokeaction' ? (schema.const ?? schema.default ?? (entity.holdsBits || 1)) : undefined;
  return { ...transaction, requestFor: (value) => transaction.requestFor(value ?? trigger) };
}

/** The value as it is on the wire. */
function schemaOf({ affordance, form: { mapping } }: Route, writes: boolean): DataSchema {
  if (!affordance || affordance.kind === 'event') return {};
  const schema = affordance.kind === 'property' ? affordance.schema : writes ? affordance.input : affordance.output;
  const { payload } = mapping ?? {};
  if (!schema && writes && typeof payload === 'number' && payload !== 0 && payload !== 1) {
    return { type: Number.isInteger(payload) ? 'integer' : 'number', default: payload };
  }
  return wireSchemaOf(schema ?? {}, mapping);
}

/** The binding's default is a coil, which cannot hold a number or text. A boolean may be spelt 0 and 1 in one. */
function likelyEntity({ terms, mapping }: Form, schema: DataSchema): ModbusEntity {
  const item = schema.type === 'array' ? schema.items : schema;
  const isBit = (value: unknown): boolean => typeof value === 'boolean' || value === 0 || value === 1;
  const isSwitch =
    !mapping?.scale && mapping?.values?.every(({ value, wire }) => typeof value === 'boolean' && isBit(wire));
  const type =
    terms['modv:type'] ?? (isSwitch ? undefined : toArray(getMember(item, 'type')).find((name) => name !== 'null'));
  return /boolean$/.test(asText(type) ?? 'boolean') && schema['ex:bitOffset'] === undefined ? COIL : HOLDING_REGISTER;
}

function identifying(addressee: Addressee, schema: DataSchema): Transaction {
  return {
    requestFor: () => ({ ...addressee, pdu: pdu.identificationRequest, writes: false }),
    valueOf(reply) {
      const identification = pdu.identificationOf(reply);
      return schema.type === 'string' ? Object.values(identification).join(' ') : identification;
    },
  };
}

function reading(addressee: Addressee, span: pdu.AddressRange, packing: Packing): Transaction {
  const request = { ...addressee, pdu: pdu.readRequest(span), writes: false };
  const unpack = (data: Buffer): unknown => packing.unpack(data);
  return {
    requestFor: () => request,
    valueOf: (reply) => unpack(pdu.dataOf(reply, span)),
    block: { range: span, unpack },
  };
}

function writing(addressee: Addressee, span: pdu.AddressRange, packing: Packing, code: number): Transaction {
  const { mask } = packing;
  const read = { ...addressee, pdu: pdu.readRequest(span), writes: false };
  return {
    // Nobody answers a broadcast.
    probe: addressee.unit === BROADCAST ? undefined : read,
    requestFor(value) {
      const isRaw = Buffer.isBuffer(value) && value.length === pdu.byteLengthOf(span);
      const data = isRaw ? value : packing.pack(value);
      if (!mask) return { ...addressee, pdu: pdu.writeRequest(span, code, data), writes: true };
      const followUp = (reply: Buffer): Buffer =>
        pdu.writeRequest(span, code, merged(pdu.dataOf(reply, span), data, mask));
      return { ...read, followUp };
    },
    valueOf: (reply) => pdu.checkWritten(reply, code, span),
  };
}

function merged(current: Buffer, data: Buffer, mask: Buffer): Buffer {
  return Buffer.from(mask.map((bits, at) => (current.readUInt8(at) & ~bits) | (data.readUInt8(at) & bits)));
}
