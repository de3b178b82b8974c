import { WotError } from '../../errors';
import { LONGEST_DELAY } from '../../net/deadline';
import type { Address } from '../../support/address';
import type { JsonObject } from '../../support/json';
import { splitSerialPath } from '../../support/serial-url';
import type { Form } from '../../td/thing';

/** Where a value lies, as numbered on the wire. */
export interface RegisterLocation {
  readonly unit: number;
  readonly start: number | undefined;
  /** Undefined where the TD leaves it to the value's type. */
  readonly quantity: number | undefined;
  /** The register of `tw:scaleFactor`. */
  readonly scaleFactor: number | undefined;
}

export const LAST_ADDRESS = 0xffff;
const DEFAULT_UNIT = 1;

export function badForm(message: string): WotError {
  return new WotError('invalid-td', message, { unsent: true });
}

export function millisecondsIn(form: Form, term: 'modv:pollingTime' | 'modv:timeout'): number | undefined {
  const milliseconds = Number(form.terms[term]);
  return milliseconds > 0 ? Math.min(milliseconds, LONGEST_DELAY) : undefined;
}

/** `/{unit}/{address}?quantity=`, or the query and the terms of earlier drafts. The URL takes precedence over the terms. */
export function locationOf({ scheme, path, query }: Address, terms: Readonly<JsonObject>): RegisterLocation {
  const [, unit, address] = (scheme === 'modbus+rtu' ? splitSerialPath(path)[1] : path).split('/');
  const parameters = new URLSearchParams(query);
  const inQuery = (...names: string[]): string | undefined =>
    names.map((name) => parameters.get(name)).find(Boolean) ?? undefined;
  const numbered = whole('address', address || (inQuery('address', 'offset') ?? terms['modv:address']), 0, Infinity);
  refuseAddend(terms, address ? numbered : undefined);
  const offset = offsetOf(terms);
  const start = numbered === undefined ? undefined : numbered + offset;
  if (start !== undefined && (start < 0 || start > LAST_ADDRESS)) {
    const advice = 'check modv:zeroBasedAddressing and tw:addressOffset';
    throw badForm(`the Modbus address ${numbered} with an offset of ${offset} is not from 0 to 65535; ${advice}`);
  }
  const scaleFactor = whole('tw:scaleFactor', terms['tw:scaleFactor'], -offset, LAST_ADDRESS - offset);
  return {
    scaleFactor: scaleFactor === undefined ? undefined : scaleFactor + offset,
    unit: whole('unit', unit || (inQuery('unitID') ?? terms['modv:unitID']), 0, 255) ?? DEFAULT_UNIT,
    start,
    quantity: whole('quantity', inQuery('quantity', 'length') ?? terms['modv:quantity'], 1, LAST_ADDRESS),
  };
}

/** `modv:offset` is an old name of `modv:address`, and is easily taken for a number to add to the value. */
function refuseAddend(terms: Readonly<JsonObject>, inHref: number | undefined): void {
  const { 'modv:address': address = inHref, 'modv:offset': offset = 0 } = terms;
  const isScaled = (terms['modv:multiplier'] ?? terms['tw:scale']) !== undefined;
  const isAddress = Number.isInteger(Number(address)) && Number(address) >= 0;
  const contradictsHref = inHref !== undefined && Number(address) !== inHref && (isScaled || !isAddress);
  if (contradictsHref || (Number(offset) !== 0 && Number(offset) !== Number(address))) {
    throw badForm(
      'modv:offset and modv:address name an address, and the form has another; to add to the value, use tw:offset',
    );
  }
}

/** The binding's default is to count from 1, but the TDs in use were written for clients that send what they read. */
function offsetOf(terms: Readonly<JsonObject>): number {
  const offset = whole('tw:addressOffset', terms['tw:addressOffset'], -Infinity, Infinity);
  return offset ?? (String(terms['modv:zeroBasedAddressing']) === 'false' ? -1 : 0);
}

function whole(what: string, given: unknown, least: number, most: number): number | undefined {
  if (given === undefined || given === null || given === '') return undefined;
  const value = typeof given === 'string' ? Number(given) : given;
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  throw badForm(`the Modbus ${what} must be a whole number${Number.isFinite(most) ? ` from ${least} to ${most}` : ''}`);
}
