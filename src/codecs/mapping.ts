// Between the value in a flow and the payload on the wire, by a form's `tw:` terms.
import { isDeepStrictEqual } from 'node:util';
import { valueAt, withValueAt } from '../support/json-pointer';
import type { PayloadMapping } from '../td/thing';

export function toWire(mapping: PayloadMapping, value: unknown): unknown {
  const spelt = value === undefined ? mapping.payload : respell(mapping, value, 'value', 'wire');
  return mapping.wrap ? withValueAt(undefined, mapping.wrap, spelt) : spelt;
}

/** Undefined where the payload holds nothing at the pointer. */
export function fromWire(mapping: PayloadMapping, payload: unknown): unknown {
  return respell(mapping, mapping.unwrap ? valueAt(payload, mapping.unwrap) : payload, 'wire', 'value');
}

function respell(mapping: PayloadMapping, original: unknown, from: 'value' | 'wire', to: 'value' | 'wire'): unknown {
  let result = original;
  for (const entry of mapping.values ?? []) {
    if (isDeepStrictEqual(valueAt(original, entry.path), entry[from]))
      result = withValueAt(result, entry.path, entry[to]);
  }
  return result;
}
