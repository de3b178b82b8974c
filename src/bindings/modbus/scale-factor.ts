// `tw:scaleFactor`: a register that holds the value's power of ten, as in SunSpec. A device may change it at any time.
import { scaled } from '../../codecs/scaling';
import { WotError } from '../../errors';
import type { Form } from '../../td/thing';

/** SunSpec allows -10 to 10. 0x8000 is "not implemented". */
const LARGEST_EXPONENT = 10;

function exponentIn(register: Buffer): number | undefined {
  const exponent = register.readInt16BE();
  return Math.abs(exponent) <= LARGEST_EXPONENT ? exponent : undefined;
}

const times = (value: number | bigint, exponent: number): number | bigint =>
  scaled(value, [{ proc: exponent < 0 ? 'div' : 'mul', value: 10 ** Math.abs(exponent) }]) ?? NaN;

/** NaN is "no value", and a whole number beyond 2^53 is text. */
export function withScaleFactor(raw: unknown, register: Buffer, { mapping }: Form): unknown {
  if (mapping?.missing?.includes(raw)) return NaN;
  const number = typeof raw === 'string' && /^-?\d+$/.test(raw) ? BigInt(raw) : raw;
  if (typeof number !== 'number' && typeof number !== 'bigint') {
    throw new WotError('invalid-td', 'tw:scaleFactor needs a value that is one number');
  }
  const exponent = exponentIn(register);
  const value = exponent === undefined ? NaN : times(number, exponent);
  return typeof value === 'bigint' ? String(value) : value;
}

/** The whole number that is nearest to the value. */
export function withoutScaleFactor(value: unknown, register: Buffer): unknown {
  const exponent = exponentIn(register);
  if (exponent === undefined) {
    throw new WotError('rejected', 'the device has no scale factor for it now; nothing was written', { unsent: true });
  }
  if (typeof value !== 'number' && typeof value !== 'bigint') return value;
  return scaled(times(value, -exponent), [{ proc: 'round', mode: 'nearest' }]);
}
