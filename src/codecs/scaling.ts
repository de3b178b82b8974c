// Applies the steps of a scale to one number.
import type { Scale, ScaleStep } from '../td/thing';
import { Fraction } from './fraction';

/** A whole number above this comes from a float, since no counter has so many digits. */
const WIDEST_COUNTER = 2n ** 64n;
const LARGEST_DENOMINATOR = 65536;
const operands = new WeakMap<ScaleStep, Fraction>();

/** JSON cannot spell 100/255. A constant that uses all the digits of a double stands for the simple fraction behind it. */
function fractionBehind(value: number): Fraction {
  if (Number(value.toPrecision(14)) === value) return Fraction.of(value);
  // The denominators of its continued fraction.
  for (let [rest, before, bottom] = [Math.abs(value), 0, 1]; bottom <= LARGEST_DENOMINATOR;) {
    const top = Math.round(value * bottom);
    if (top / bottom === value) return new Fraction(BigInt(top), BigInt(bottom));
    rest = 1 / (rest % 1);
    [before, bottom] = [bottom, Math.floor(rest) * bottom + before];
  }
  return Fraction.of(value);
}

/** Undefined for a division by zero. */
function afterStep(number: Fraction, step: ScaleStep): Fraction | undefined {
  if (step.proc === 'round') return new Fraction(number.rounded(step.mode));
  if (step.proc === 'clamp') {
    const [min, max] = [step.min, step.max].map((bound) => (bound === undefined ? number : Fraction.of(bound)));
    return number.isBelow(min!) ? min : max!.isBelow(number) ? max : number;
  }
  let operand = operands.get(step);
  if (!operand) operands.set(step, (operand = fractionBehind(step.value)));
  if (step.proc === 'add') return number.plus(operand);
  if (step.proc === 'mul') return number.times(operand);
  const [dividend, divisor] = step.proc === 'div' ? [number, operand] : [operand, number];
  return divisor.isZero ? undefined : dividend.over(divisor);
}

/** A whole result that a double would change is a bigint. Undefined where there is no finite result. */
export function scaled(value: number | bigint, steps: readonly ScaleStep[]): number | bigint | undefined {
  if (typeof value === 'number' && !Number.isFinite(value)) return undefined;
  let exact: Fraction | undefined = Fraction.of(value);
  for (const step of steps) exact &&= afterStep(exact, step);
  const number = exact?.toNumber();
  if (number === undefined || !Number.isFinite(number)) return undefined;
  const whole = Math.abs(number) > Number.MAX_SAFE_INTEGER ? exact?.toBigInt() : undefined;
  return whole !== undefined && whole > -WIDEST_COUNTER && whole < WIDEST_COUNTER ? whole : number;
}

/** Where a value of the flow's schema lies on the wire, also for a scale that only reads. */
export function onWire(value: number, { fromWire = [], toWire }: Scale): number | undefined {
  const undone = (step: ScaleStep): ScaleStep[] => {
    if (step.proc === 'add') return [{ proc: 'add', value: -step.value }];
    if (step.proc === 'mul') return [{ proc: 'div', value: step.value }];
    return step.proc === 'reciprocal' ? [step] : [];
  };
  const wire = scaled(value, toWire ?? fromWire.flatMap(undone).reverse());
  return wire === undefined ? undefined : Number(wire);
}
