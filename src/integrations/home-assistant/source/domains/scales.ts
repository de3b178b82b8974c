import type { SensorScale } from '../../../../index';
import { numberOf } from '../domain';

/** Conversions are rounded to this, in the entity's unit. */
const ROUNDING = 0.02;

export function fromEntity(scale: SensorScale, value: unknown): number | undefined {
  const number = numberOf(value);
  return number === undefined ? undefined : scale.fromDevice(number);
}

/** A limit that was converted there and back can fall just outside the range, which Home Assistant would refuse. */
export function toEntity(scale: SensorScale, value: unknown, least: unknown, most: unknown): number {
  const converted = scale.toDevice(Number(value));
  const [minimum = -Infinity, maximum = Infinity] = [least, most].map(numberOf);
  const within = Math.min(Math.max(converted, minimum), maximum);
  return converted !== value && Math.abs(within - converted) < ROUNDING ? within : converted;
}
