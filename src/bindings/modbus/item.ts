// A `tw:pointer` such as `/2` picks one of several like values that lie side by side.
import { formatPointer, valueAt } from '../../support/json-pointer';
import type { ModbusEntity } from './functions';
import type { Packing } from './packing';
import { badForm } from './location';
import { sliceOf } from './pdu';

/** A read takes the form's whole quantity, since some devices serve only whole blocks. A write touches only the item. */
export function itemPacking(
  pointer: readonly string[],
  item: Packing,
  entity: ModbusEntity,
  { quantity, writes }: { quantity: number | undefined; writes: boolean },
): Packing {
  const [index = ''] = pointer;
  const offset = Number(index) * item.quantity;
  const end = offset + item.quantity;
  if (pointer.length > 1 || !/^\d+$/.test(index) || end > (quantity ?? end)) {
    throw badForm(`tw:pointer ${formatPointer(pointer)} is not the index of a value within the form's quantity`);
  }
  return {
    ...(writes ? { ...item, offset } : { quantity: quantity ?? end }),
    unpack: (data) => ({ [index]: item.unpack(sliceOf(data, entity, offset, item.quantity)) }),
    pack: (value) => item.pack(valueAt(value, pointer)),
  };
}
