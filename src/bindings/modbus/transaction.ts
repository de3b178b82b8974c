// Which exchange one operation on one form needs.
import { wireSchemaOf } from '../../codecs/wire-schema';
import { WotError } from '../../errors';
import { asText, getMember, toArray } from '../../support/json';
import type { DataSchema, Form } from '../../td/thing';
import type { Route } from '../binding';
import { coilPacking } from './coils';
import { identifying, reading, readingScaled, type Transaction, writing } from './exchanges';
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

export function transactionFor(route: Route, { unit, start, quantity, scaleFactor }: RegisterLocation): Transaction {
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
  if (scaleFactor !== undefined && (entity.holdsBits || packing.mask || pointer)) {
    throw badForm('tw:scaleFactor needs a number that fills its registers');
  }
  const factor = scaleFactor === undefined ? undefined : { entity, start: scaleFactor, quantity: 1 };
  if (!writes)
    return factor ? readingScaled(addressee, span, factor, packing, route) : reading(addressee, span, packing);

  if (!entity.write) throw new WotError('unsupported', 'Modbus inputs cannot be written', { unsent: true });
  const { single, multiple } = entity.write;
  const isBroadcast = String(form.terms['tw:broadcast']) === 'true';
  if (isBroadcast && (packing.mask || factor))
    throw badForm('tw:broadcast cannot write a value that needs a read first');
  const writeCode = code === multiple || span.quantity > 1 ? multiple : single;
  const transaction = writing(addressee, span, packing, { code: writeCode, isBroadcast, factor });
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
