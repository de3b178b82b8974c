// The types and units of the WebThings capability schemas, by which one flow serves devices of any make.
import type { JsonObject } from '../../support/json';

/** A data schema with its `@type`, and the types that it gives its Thing. */
export interface Capability {
  readonly schema: Readonly<JsonObject>;
  readonly thingTypes?: readonly string[];
}

const percent = { type: 'number', unit: 'percent', minimum: 0, maximum: 100 };
const boolean = { type: 'boolean' };
const numberIn = (unit: string): JsonObject => ({ type: 'number', unit });
const oneOf = (...values: string[]): JsonObject => ({ type: 'string', enum: values });
const typed = (type: string, schema: JsonObject, ...thingTypes: string[]): Capability => ({
  schema: { '@type': type, ...schema },
  thingTypes,
});

const table = {
  /** Only for a relay, light or fan: "everything off" writes it. */
  on: typed('OnOffProperty', boolean, 'OnOffSwitch'),
  brightness: typed('BrightnessProperty', percent, 'Light'),
  color: typed('ColorProperty', { type: 'string', pattern: '^#[0-9a-fA-F]{6}$' }, 'ColorControl'),
  colorTemperature: typed('ColorTemperatureProperty', { type: 'integer', unit: 'kelvin' }, 'ColorControl'),
  /** Of a cover: 0 is closed, and 100 open. */
  position: typed('LevelProperty', percent, 'Cover'),
  level: typed('LevelProperty', percent),
  locked: typed('LockedProperty', oneOf('locked', 'unlocked', 'jammed', 'unknown'), 'Lock'),
  targetTemperature: typed('TargetTemperatureProperty', numberIn('degree celsius'), 'Thermostat'),
  thermostatMode: typed('ThermostatModeProperty', { type: 'string' }, 'Thermostat'),
  heatingCooling: typed('HeatingCoolingProperty', oneOf('off', 'heating', 'cooling'), 'Thermostat'),
  temperature: typed('TemperatureProperty', numberIn('degree celsius'), 'TemperatureSensor'),
  humidity: typed('HumidityProperty', percent, 'HumiditySensor'),
  pressure: typed('BarometricPressureProperty', numberIn('hectopascal'), 'BarometricPressureSensor'),
  concentration: typed('ConcentrationProperty', numberIn('ppm'), 'AirQualitySensor'),
  density: typed('DensityProperty', numberIn('micrograms per cubic metre'), 'AirQualitySensor'),
  power: typed('InstantaneousPowerProperty', numberIn('watt'), 'EnergyMonitor'),
  powerFactor: typed('InstantaneousPowerFactorProperty', { type: 'number' }),
  voltage: typed('VoltageProperty', numberIn('volt')),
  current: typed('CurrentProperty', numberIn('ampere')),
  frequency: typed('FrequencyProperty', numberIn('hertz')),
  // The schemas have no type for these three.
  energy: { schema: numberIn('kWh') },
  illuminance: { schema: numberIn('lux') },
  battery: { schema: percent },
  motion: typed('MotionProperty', boolean, 'MotionSensor'),
  open: typed('OpenProperty', boolean, 'DoorSensor'),
  leak: typed('LeakProperty', boolean, 'LeakSensor'),
  smoke: typed('SmokeProperty', boolean, 'SmokeSensor'),
  alarm: typed('AlarmProperty', boolean, 'Alarm'),
  binary: typed('BooleanProperty', boolean, 'BinarySensor'),
  toggle: typed('ToggleAction', {}),
  lock: typed('LockAction', {}, 'Lock'),
  unlock: typed('UnlockAction', {}, 'Lock'),
  pressed: typed('PressedEvent', {}, 'PushButton'),
  doublePressed: typed('DoublePressedEvent', {}, 'PushButton'),
  longPressed: typed('LongPressedEvent', {}, 'PushButton'),
};

export type CapabilityName = keyof typeof table;

export const capabilities: Readonly<Record<CapabilityName, Capability>> = table;
