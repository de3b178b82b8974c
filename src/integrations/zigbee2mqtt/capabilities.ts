// The types of the WebThings capability schemas, by which one flow serves devices of any make.
import { type Expose, SETTABLE } from './exposes';

export const CAPABILITY_CONTEXT = 'https://webthings.io/schemas';

interface CapabilityTypes {
  readonly property: string;
  readonly thing?: string;
}

/** By an expose's type and name. */
const CAPABILITIES = new Map<string, CapabilityTypes>([
  ['numeric brightness', { property: 'BrightnessProperty' }],
  ['numeric color_temp', { property: 'ColorTemperatureProperty', thing: 'ColorControl' }],
  ['numeric position', { property: 'LevelProperty' }],
  ['numeric temperature', { property: 'TemperatureProperty', thing: 'TemperatureSensor' }],
  ['numeric local_temperature', { property: 'TemperatureProperty' }],
  ['numeric current_heating_setpoint', { property: 'TargetTemperatureProperty' }],
  ['numeric occupied_heating_setpoint', { property: 'TargetTemperatureProperty' }],
  ['numeric humidity', { property: 'HumidityProperty', thing: 'HumiditySensor' }],
  ['numeric pressure', { property: 'BarometricPressureProperty', thing: 'BarometricPressureSensor' }],
  ['numeric co2', { property: 'ConcentrationProperty', thing: 'AirQualitySensor' }],
  ['numeric pm25', { property: 'DensityProperty', thing: 'AirQualitySensor' }],
  ['numeric power', { property: 'InstantaneousPowerProperty', thing: 'EnergyMonitor' }],
  ['numeric voltage', { property: 'VoltageProperty' }],
  ['numeric current', { property: 'CurrentProperty' }],
  ['numeric ac_frequency', { property: 'FrequencyProperty' }],
  ['enum system_mode', { property: 'ThermostatModeProperty' }],
  ['binary occupancy', { property: 'MotionProperty', thing: 'MotionSensor' }],
  ['binary presence', { property: 'MotionProperty', thing: 'MotionSensor' }],
  ['binary contact', { property: 'OpenProperty', thing: 'DoorSensor' }],
  ['binary water_leak', { property: 'LeakProperty', thing: 'LeakSensor' }],
  ['binary smoke', { property: 'SmokeProperty', thing: 'SmokeSensor' }],
  ['binary gas', { property: 'AlarmProperty', thing: 'Alarm' }],
  ['binary carbon_monoxide', { property: 'AlarmProperty', thing: 'Alarm' }],
]);

const GROUP_TYPES = new Map([
  ['light', 'Light'],
  ['climate', 'Thermostat'],
  ['cover', 'Cover'],
  ['fan', 'Fan'],
]);

/** Locks and settings are binary states too, and "everything off" must leave them alone. */
export function isPowerSwitch({ type, name, property, group, access, value_on }: Expose): boolean {
  const isState = type === 'binary' && name === 'state' && /^state(_|$)/.test(property);
  return isState && group !== 'lock' && value_on === 'ON' && (access & SETTABLE) !== 0;
}

function capabilityOf(expose: Expose): CapabilityTypes | undefined {
  if (isPowerSwitch(expose)) return { property: 'OnOffProperty', thing: 'OnOffSwitch' };
  // Outside a light, a brightness is that of a display; a voltage in mV is that of the battery.
  if ((expose.name === 'brightness' && expose.group !== 'light') || expose.unit === 'mV') return undefined;
  return CAPABILITIES.get(`${String(expose.type)} ${expose.name}`);
}

export function propertyTypeOf(expose: Expose): string | undefined {
  return capabilityOf(expose)?.property;
}

export function thingTypesOf(exposes: readonly Expose[]): string[] {
  const types = exposes.flatMap((expose) => [
    GROUP_TYPES.get(expose.group ?? ''),
    expose.group === 'lock' && expose.property === 'state' ? 'Lock' : undefined,
    expose.name === 'action' ? 'PushButton' : capabilityOf(expose)?.thing,
  ]);
  return [...new Set(types)].filter((type) => type !== undefined);
}
