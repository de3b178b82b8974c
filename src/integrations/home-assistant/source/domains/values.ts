// Entities that are one value: sensors, and what the user sets.
import { asText, binarySensorCapability, type SensorScale, sensorScale } from '../../../../index';
import {
  action,
  type EntityDomain,
  type EntityProperty,
  type EntityView,
  isOn,
  numberOf,
  oneOf,
  rangeOf,
  stateOf,
  stateText,
  STRING,
  wordsIn,
} from '../domain';
import { fromEntity, toEntity } from './scales';

const TEXT_CLASSES = /^(enum|date|timestamp|uptime)$/;

const single = (value: EntityProperty): EntityDomain => ({ namesake: 'value', properties: { value } });

const scaleOf = ({ attributes }: EntityView): SensorScale =>
  sensorScale(asText(attributes.device_class), asText(attributes.unit_of_measurement));

/** As `_numeric_state_expected` in components/sensor. The state itself may be `unknown` when it is described. */
function isNumeric({ attributes }: EntityView): boolean {
  const deviceClass = asText(attributes.device_class);
  if (deviceClass) return !TEXT_CLASSES.test(deviceClass);
  return Boolean(attributes.unit_of_measurement ?? attributes.state_class);
}

export const sensor = single({
  title: 'Value',
  hasOwnUnit: true,
  capability: (entity) =>
    isNumeric(entity) ? scaleOf(entity).capability : { schema: oneOf(wordsIn(entity.attributes.options)) },
  read: (entity) => (isNumeric(entity) ? fromEntity(scaleOf(entity), entity.state) : stateOf(entity)),
});

export const binarySensor = single({
  title: 'Value',
  capability: ({ attributes }) => binarySensorCapability(asText(attributes.device_class)),
  read: isOn,
});

export const number = single({
  title: 'Value',
  hasOwnUnit: true,
  // It has the unit of a reading of its class, but is none.
  capability: (entity) => ({ schema: { type: 'number', unit: scaleOf(entity).capability.schema.unit } }),
  schema: (entity) =>
    rangeOf(entity.attributes.min, entity.attributes.max, (limit) => scaleOf(entity).fromDevice(limit)),
  read: (entity) => fromEntity(scaleOf(entity), entity.state),
  write: (value, entity) => [
    'set_value',
    { value: toEntity(scaleOf(entity), value, entity.attributes.min, entity.attributes.max) },
  ],
});

export const counter: EntityDomain = {
  ...single({
    title: 'Value',
    schema: { type: 'integer' },
    read: ({ state }) => numberOf(state),
    write: (value) => ['set_value', { value }],
  }),
  actions: {
    increment: action('Increment', 'increment'),
    decrement: action('Decrement', 'decrement'),
    reset: action('Reset', 'reset'),
  },
};

export const select = single({
  title: 'Value',
  schema: ({ attributes }) => oneOf(wordsIn(attributes.options)),
  read: stateOf,
  write: (option) => ['select_option', { option }],
});

export const text = single({
  title: 'Value',
  // An input_text ignores a text of the wrong length in silence. Patterns are Python's, so Home Assistant checks those.
  schema: ({ attributes }) => ({ ...STRING, minLength: numberOf(attributes.min), maxLength: numberOf(attributes.max) }),
  read: stateOf,
  write: (value) => ['set_value', { value }],
});

export const dateTime = (field: string): EntityDomain =>
  single({ ...stateText('Value'), write: (value) => ['set_value', { [field]: value }] });

export const inputDateTime = single({
  ...stateText('Value'),
  write: (value, { attributes: { has_date: hasDate, has_time: hasTime } }) => [
    'set_datetime',
    { [hasDate && hasTime ? 'datetime' : hasDate ? 'date' : 'time']: value },
  ],
});
