import { asText, capabilities, type JsonObject, type SensorScale, sensorScale, WotError } from '../../../../index';
import {
  choice,
  type EntityDomain,
  type EntityProperty,
  type EntityView,
  numberOf,
  oneOf,
  PERCENT,
  rangeOf,
  type ServiceCall,
  shownBy,
  stateOf,
  stateText,
  supports,
  wordsIn,
} from '../domain';
import { fromEntity, toEntity } from './scales';

const scaleOf = (entity: EntityView): SensorScale => sensorScale('temperature', entity.temperatureUnit);

const setpointFor = (entity: EntityView, value: unknown): number =>
  toEntity(scaleOf(entity), value, entity.attributes.min_temp, entity.attributes.max_temp);

const setpoint = (title: string, attribute: string, bit: number, write: EntityProperty['write']): EntityProperty => ({
  title,
  capability: capabilities.targetTemperature,
  schema: (entity) =>
    rangeOf(entity.attributes.min_temp, entity.attributes.max_temp, (limit) => scaleOf(entity).fromDevice(limit)),
  when: supports(bit),
  read: (entity) => fromEntity(scaleOf(entity), entity.attributes[attribute]),
  write,
});

/** The service takes both ends or neither. */
function setRange(_value: unknown, entity: EntityView, values: Readonly<JsonObject>): ServiceCall {
  const end = (given: unknown, present: unknown): number | undefined =>
    given === undefined ? numberOf(present) : setpointFor(entity, given);
  const low = end(values.targetTemperatureLow, entity.attributes.target_temp_low);
  const high = end(values.targetTemperatureHigh, entity.attributes.target_temp_high);
  if (low !== undefined && high !== undefined)
    return ['set_temperature', { target_temp_low: low, target_temp_high: high }];
  const text = `${entity.entityId} has no range in its present mode; write both targets together, or change the mode`;
  throw new WotError('invalid-input', text, { unsent: true });
}

const ACTIVITIES = new Map([
  ['heating', 'heating'],
  ['preheating', 'heating'],
  ['cooling', 'cooling'],
]);

export const currentHumidity: EntityProperty = {
  title: 'Humidity',
  capability: capabilities.humidity,
  ...shownBy('current_humidity'),
  read: ({ attributes }) => numberOf(attributes.current_humidity),
};

export const targetHumidity: EntityProperty = {
  title: 'Target humidity',
  schema: ({ attributes }) => ({ ...PERCENT, ...rangeOf(attributes.min_humidity, attributes.max_humidity) }),
  read: ({ attributes }) => numberOf(attributes.humidity),
  write: (value) => ['set_humidity', { humidity: Math.round(Number(value)) }],
};

export const climate: EntityDomain = {
  thingType: 'Thermostat',
  properties: {
    mode: {
      title: 'Mode',
      capability: capabilities.thermostatMode,
      schema: ({ attributes }) => oneOf(wordsIn(attributes.hvac_modes)),
      read: stateOf,
      write: (value) => ['set_hvac_mode', { hvac_mode: value }],
    },
    preset: { ...choice('Preset', 'preset_mode', 'preset_modes', 'set_preset_mode'), when: supports(16) },
    targetTemperature: setpoint('Target temperature', 'temperature', 1, (value, entity) => [
      'set_temperature',
      { temperature: setpointFor(entity, value) },
    ]),
    targetTemperatureLow: setpoint('Heat below', 'target_temp_low', 2, setRange),
    targetTemperatureHigh: setpoint('Cool above', 'target_temp_high', 2, setRange),
    temperature: {
      title: 'Temperature',
      capability: capabilities.temperature,
      read: (entity) => fromEntity(scaleOf(entity), entity.attributes.current_temperature),
    },
    heatingCooling: {
      title: 'Heating or cooling',
      capability: capabilities.heatingCooling,
      ...shownBy('hvac_action'),
      read({ attributes }) {
        const activity = asText(attributes.hvac_action);
        return activity === undefined ? undefined : (ACTIVITIES.get(activity) ?? 'off');
      },
    },
    currentHumidity,
    targetHumidity: { ...targetHumidity, when: supports(4) },
    fanMode: { ...choice('Fan mode', 'fan_mode', 'fan_modes', 'set_fan_mode'), when: supports(8) },
    swingMode: { ...choice('Swing mode', 'swing_mode', 'swing_modes', 'set_swing_mode'), when: supports(32) },
  },
};

const METRES_PER_SECOND = new Map([
  ['m/s', 1],
  ['km/h', 1 / 3.6],
  ['mph', 0.44704],
  ['kn', 1852 / 3600],
  ['ft/s', 0.3048],
]);

/** A unit that cannot be converted gives no value. */
const weatherReading = (title: string, name: 'temperature' | 'pressure', deviceClass: string): EntityProperty => ({
  title,
  capability: capabilities[name],
  read({ attributes }) {
    const scale = sensorScale(deviceClass, asText(attributes[`${name}_unit`]));
    return scale.capability === capabilities[name] ? fromEntity(scale, attributes[name]) : undefined;
  },
});

export const weather: EntityDomain = {
  properties: {
    condition: stateText('Condition'),
    temperature: weatherReading('Temperature', 'temperature', 'temperature'),
    humidity: {
      title: 'Humidity',
      capability: capabilities.humidity,
      read: ({ attributes }) => numberOf(attributes.humidity),
    },
    pressure: weatherReading('Pressure', 'pressure', 'atmospheric_pressure'),
    windSpeed: {
      title: 'Wind speed',
      schema: { type: 'number', unit: 'm/s' },
      read({ attributes }) {
        const speed = numberOf(attributes.wind_speed);
        const factor = METRES_PER_SECOND.get(String(attributes.wind_speed_unit));
        return speed === undefined || factor === undefined ? undefined : Math.round(speed * factor * 100) / 100;
      },
    },
    windBearing: {
      title: 'Wind bearing',
      schema: { type: 'number', unit: 'degree' },
      read: ({ attributes }) => numberOf(attributes.wind_bearing),
    },
  },
};
