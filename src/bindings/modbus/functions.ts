// Which of a device's four tables a form means, under any of the spellings that TDs use.
import type { Form } from '../../td/thing';

export interface ModbusEntity {
  readonly holdsBits: boolean;
  /** Function codes. */
  readonly read: number;
  readonly write?: { readonly single: number; readonly multiple: number };
}

export const COIL: ModbusEntity = { holdsBits: true, read: 1, write: { single: 5, multiple: 15 } };
export const HOLDING_REGISTER: ModbusEntity = { holdsBits: false, read: 3, write: { single: 6, multiple: 16 } };
export const READ_DEVICE_IDENTIFICATION = 43;

const ENTITIES = new Map<string, ModbusEntity>([
  ['coil', COIL],
  ['discreteinput', { holdsBits: true, read: 2 }],
  ['holdingregister', HOLDING_REGISTER],
  ['inputregister', { holdsBits: false, read: 4 }],
]);

const FUNCTIONS = new Map([
  ['readcoil', 1],
  ['readdiscreteinput', 2],
  ['readholdingregister', 3],
  ['readmultipleholdingregister', 3],
  ['readinputregister', 4],
  ['writesinglecoil', 5],
  ['writecoil', 5],
  ['writesingleholdingregister', 6],
  ['writesingleregister', 6],
  ['writeholdingregister', 6],
  ['writemultiplecoil', 15],
  ['writemultipleholdingregister', 16],
  ['writemultipleregister', 16],
  ['readdeviceidentification', READ_DEVICE_IDENTIFICATION],
]);

/** Without prefix, case, separators or plural. */
function keyOf(term: unknown): string {
  const text = typeof term === 'string' || typeof term === 'number' ? String(term) : '';
  return text.toLowerCase().replace(/^\w+:|[\s_-]|s$/g, '');
}

export function functionOf({ terms }: Form): number | undefined {
  const key = keyOf(terms['modv:function']);
  return FUNCTIONS.get(key) ?? [...FUNCTIONS.values()].find((code) => code === Number(key));
}

/** A function implies its table, so that a form with one function can both read and write. */
export function entityOf(form: Form): ModbusEntity | undefined {
  const code = functionOf(form) ?? NaN;
  return (
    ENTITIES.get(keyOf(form.terms['modv:entity'])) ??
    [...ENTITIES.values()].find(({ read, write }) => [read, write?.single, write?.multiple].includes(code))
  );
}
