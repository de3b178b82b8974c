// What the members of a SENSOR message measure. The message names a unit only for temperature, pressure and speed.
import { type Capability, capabilities } from '../../index';

export interface TasmotaQuantity {
  readonly capability: Capability;
  readonly title?: string;
  /** It comes in the unit that the message names. */
  readonly as?: 'temperature' | 'pressure';
}

export const numberIn = (unit: string | undefined): Capability => ({
  schema: { type: 'number', ...(unit && { unit }) },
});

const each = (members: string, quantity: TasmotaQuantity): [string, TasmotaQuantity][] =>
  members.split(' ').map((member) => [member, quantity]);

/** The main readings come first, here and in the TD. */
export const QUANTITIES: ReadonlyMap<string, TasmotaQuantity> = new Map([
  ...each('Power ActivePower', { capability: capabilities.power }),
  ...each('Temperature', { capability: capabilities.temperature, as: 'temperature' }),
  ...each('Humidity', { capability: capabilities.humidity }),
  ...each('Pressure', { capability: capabilities.pressure, as: 'pressure' }),
  ...each('SeaPressure', { capability: capabilities.pressure, as: 'pressure', title: 'Pressure at sea level' }),
  ...each('CarbonDioxide CO2 eCO2', { capability: capabilities.concentration }),
  ...each('PM2.5 PM10 PM1 PM4 CF2.5 CF10 CF1', { capability: capabilities.density }),
  ...each('Illuminance Ambient', { capability: capabilities.illuminance }),
  ...each('Total', { capability: capabilities.energy, title: 'Energy' }),
  ...each('Today', { capability: capabilities.energy, title: 'Energy today' }),
  ...each('Yesterday', { capability: capabilities.energy, title: 'Energy yesterday' }),
  ...each('Energy TotalTariff ImportActive ExportActive ExportTariff', { capability: capabilities.energy }),
  ...each('TodaySumImport TodaySumExport', { capability: capabilities.energy }),
  ...each('Voltage', { capability: capabilities.voltage }),
  ...each('Current CurrentNeutral', { capability: capabilities.current }),
  ...each('Frequency', { capability: capabilities.frequency }),
  ...each('Factor', { capability: capabilities.powerFactor, title: 'Power factor' }),
  ...each('ApparentPower', { capability: numberIn('VA') }),
  ...each('ReactivePower', { capability: numberIn('var') }),
  ...each('ImportReactive ExportReactive', { capability: numberIn('kvarh') }),
  ...each('PhaseAngle', { capability: numberIn('degree') }),
  ...each('DewPoint HeatIndex', { capability: numberIn('degree celsius'), as: 'temperature' }),
  ...each('Battery', { capability: capabilities.battery }),
  ...each('Moisture', { capability: numberIn('percent') }),
  ...each('TVOC', { capability: numberIn('ppb') }),
  ...each('Distance', { capability: numberIn('cm') }),
  ...each('Weight', { capability: numberIn('kg') }),
  ...each('CCT', { capability: numberIn('kelvin') }),
  ...each('RSSI', { capability: numberIn('dBm') }),
]);
