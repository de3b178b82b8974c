// Entities that only report.
import { binarySensorCapability, sensorScale } from '../../../index';
import { message } from '../wire/protobuf';
import { addressFields, defineDomain, listingFields } from './domain';
import { rounded } from './values';

export const sensor = defineDomain({
  name: 'sensor',
  listing: message(16, {
    ...listingFields(12, 13, 14),
    unit: [6, 'string'],
    decimals: [7, 'int32'],
    deviceClass: [9, 'string'],
  }),
  state: message(25, { ...addressFields(4), state: [2, 'float'], isMissing: [3, 'bool'] }),
  model({ unit, decimals, deviceClass }, title) {
    const scale = sensorScale(deviceClass, unit);
    const read = ({ state }: { state: number }): number | null => {
      const value = rounded(state, decimals);
      return value === null ? null : scale.fromDevice(value);
    };
    return {
      primary: 'value',
      category: deviceClass === 'signal_strength' ? 'diagnostic' : undefined,
      properties: { value: { title, capability: scale.capability, read } },
    };
  },
});

export const binarySensor = defineDomain({
  name: 'binary_sensor',
  listing: message(12, { ...listingFields(7, 9, 10), deviceClass: [5, 'string'], isStatus: [6, 'bool'] }),
  state: message(21, { ...addressFields(4), state: [2, 'bool'], isMissing: [3, 'bool'] }),
  model: ({ deviceClass, isStatus }, title) => ({
    primary: 'value',
    category: isStatus ? 'diagnostic' : undefined,
    properties: { value: { title, capability: binarySensorCapability(deviceClass), read: ({ state }) => state } },
  }),
});

export const textSensor = defineDomain({
  name: 'text_sensor',
  listing: message(18, listingFields(6, 7, 9)),
  state: message(27, { ...addressFields(4), state: [2, 'string'], isMissing: [3, 'bool'] }),
  model: (_info, title) => ({
    primary: 'value',
    properties: { value: { title, members: { type: 'string' }, read: ({ state }) => state } },
  }),
});
