// The capability of a sensor, by the device classes that Home Assistant defines and ESPHome and BTHome share.
import { symbolOf } from '../../support/units';
import { type Capability, type CapabilityName, capabilities } from './capabilities';
import { withoutNoise } from './conversions';

/** By a unit's symbol: the factor and offset that lead to the capability's unit. */
type UnitFactors = Readonly<Record<string, number | readonly [factor: number, offset: number]>>;

const TEMPERATURE: UnitFactors = { '°C': 1, '°F': [5 / 9, -160 / 9], K: [1, -273.15] };
const PRESSURE: UnitFactors = { hPa: 1, mbar: 1, Pa: 0.01, kPa: 10, inHg: 33.8639, mmHg: 1.33322 };
const DENSITY: UnitFactors = { '\u03bcg/m³': 1, 'mg/m³': 1000 };

const READINGS = new Map<string, readonly [CapabilityName, UnitFactors]>([
  ['temperature', ['temperature', TEMPERATURE]],
  ['humidity', ['humidity', { '%': 1 }]],
  ['atmospheric_pressure', ['pressure', { ...PRESSURE, bar: 1000, psi: 68.9476 }]],
  // In bar or psi, it is that of a pipe or a tyre.
  ['pressure', ['pressure', PRESSURE]],
  ['carbon_dioxide', ['concentration', { ppm: 1 }]],
  ['carbon_monoxide', ['concentration', { ppm: 1 }]],
  ['pm1', ['density', DENSITY]],
  ['pm25', ['density', DENSITY]],
  ['pm10', ['density', DENSITY]],
  ['power', ['power', { W: 1, mW: 0.001, kW: 1000, MW: 1_000_000 }]],
  ['power_factor', ['powerFactor', { '': 1, '%': 0.01 }]],
  ['voltage', ['voltage', { V: 1, mV: 0.001, kV: 1000 }]],
  ['current', ['current', { A: 1, mA: 0.001 }]],
  ['frequency', ['frequency', { Hz: 1, kHz: 1000 }]],
  ['energy', ['energy', { kWh: 1, Wh: 0.001, MWh: 1000 }]],
  ['illuminance', ['illuminance', { lx: 1 }]],
  ['battery', ['battery', { '%': 1 }]],
]);

const STATES = new Map<string, CapabilityName>([
  ...['motion', 'occupancy', 'presence'].map((name) => [name, 'motion'] as const),
  ...['door', 'garage_door', 'opening', 'window'].map((name) => [name, 'open'] as const),
  ['moisture', 'leak'],
  ['smoke', 'smoke'],
  ['gas', 'alarm'],
  ['carbon_monoxide', 'alarm'],
]);

export interface SensorScale {
  readonly capability: Capability;
  /** From the device's unit to the capability's, and back. */
  fromDevice(value: number): number;
  toDevice(value: number): number;
}

/** A reading of another class, or in a unit that cannot be converted, keeps its unit and gets no `@type`. */
export function sensorScale(deviceClass: string | undefined, unit: string | undefined): SensorScale {
  const [name, factors = {}] = READINGS.get(deviceClass ?? '') ?? [];
  // As written first, since `symbolOf` ignores case, and mW is not MW.
  const symbol = [unit ?? '', symbolOf(unit ?? '')].find((each) => Object.hasOwn(factors, each));
  const [factor = 1, offset = 0] = symbol === undefined ? [] : [factors[symbol]].flat();
  const round = offset === 0 ? withoutNoise : (value: number): number => Math.round(value * 100) / 100;
  return {
    capability:
      name && symbol !== undefined ? capabilities[name] : { schema: { type: 'number', ...(unit && { unit }) } },
    fromDevice: (value) => (factor === 1 && offset === 0 ? value : round(value * factor + offset)),
    toDevice: (value) => (factor === 1 && offset === 0 ? value : round((value - offset) / factor)),
  };
}

export function binarySensorCapability(deviceClass: string | undefined): Capability {
  return capabilities[STATES.get(deviceClass ?? '') ?? 'binary'];
}
