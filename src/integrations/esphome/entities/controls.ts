// Entities with one value to set, and buttons, which have none.
import { capabilities, withoutNoise } from '../../../index';
import { message } from '../wire/protobuf';
import { addressFields, defineDomain, invalidInput, listingFields } from './domain';
import { choiceOf, decimalOf, rangeOf, toggleAction } from './values';

const access = 'read-write';
const PASSWORD_MODE = 1;

export const relay = defineDomain({
  name: 'switch',
  group: 'power',
  listing: message(17, { ...listingFields(7, 8, 10), icon: [5, 'string'] }),
  state: message(26, { ...addressFields(3), state: [2, 'bool'] }),
  command: message(33, { ...addressFields(3), state: [2, 'bool'] }),
  model: ({ icon }, title) => ({
    primary: 'on',
    // The icons of the restart, safe mode and factory reset switches.
    category: /^mdi:restart(-alert)?$/.test(icon) ? 'config' : undefined,
    properties: { on: { title, capability: capabilities.on, access, read: ({ state }) => state } },
    actions: { toggle: toggleAction(title) },
    write: ({ on }) => ({ state: on as boolean }),
  }),
});

export const number = defineDomain({
  name: 'number',
  listing: message(49, {
    ...listingFields(9, 10, 14),
    min: [6, 'float'],
    max: [7, 'float'],
    step: [8, 'float'],
    unit: [11, 'string'],
  }),
  state: message(50, { ...addressFields(4), state: [2, 'float'], isMissing: [3, 'bool'] }),
  command: message(51, { ...addressFields(3), state: [2, 'float'] }),
  model(info, title) {
    const [min, step] = [decimalOf(info.min), decimalOf(info.step) ?? 0];
    // The device's steps start at its minimum, and those of `multipleOf` at 0.
    const hasSteps = step > 0 && min !== null && Number.isInteger(withoutNoise(min / step));
    const members = {
      type: 'number',
      unit: info.unit || undefined,
      ...rangeOf(min, decimalOf(info.max)),
      multipleOf: hasSteps ? step : undefined,
    };
    return {
      primary: 'value',
      properties: { value: { title, members, access, read: ({ state }) => decimalOf(state) } },
      write: ({ value }) => ({ state: value as number }),
    };
  },
});

export const select = defineDomain({
  name: 'select',
  listing: message(52, { ...listingFields(7, 8, 9), options: [6, 'string', 'repeated'] }),
  state: message(53, { ...addressFields(4), state: [2, 'string'], isMissing: [3, 'bool'] }),
  command: message(54, { ...addressFields(3), state: [2, 'string'] }),
  model({ options }, title) {
    if (options.length === 0) throw new Error('it has no options');
    return {
      primary: 'value',
      properties: { value: { title, members: choiceOf(options), access, read: ({ state }) => state } },
      write: ({ value }) => ({ state: value as string }),
    };
  },
});

export const text = defineDomain({
  name: 'text',
  listing: message(97, {
    ...listingFields(6, 7, 12),
    minLength: [8, 'uint32'],
    maxLength: [9, 'uint32'],
    mode: [11, 'uint32'],
  }),
  state: message(98, { ...addressFields(4), state: [2, 'string'], isMissing: [3, 'bool'] }),
  command: message(99, { ...addressFields(3), state: [2, 'string'] }),
  model: ({ minLength, maxLength, mode }, title) => ({
    primary: 'value',
    properties: {
      value: {
        title,
        members: { type: 'string', minLength: minLength || undefined, maxLength },
        access: mode === PASSWORD_MODE ? 'write' : access,
        read: ({ state }) => (mode === PASSWORD_MODE ? null : state),
      },
    },
    write({ value }) {
      // The firmware counts bytes, where a schema counts characters.
      const length = Buffer.byteLength(value as string);
      if (length < minLength || length > maxLength)
        throw invalidInput(`the text has ${length} bytes in UTF-8, and must have ${minLength} to ${maxLength}`);
      return { state: value as string };
    },
  }),
});

export const button = defineDomain({
  name: 'button',
  listing: message(61, { ...listingFields(6, 7, 9), deviceClass: [8, 'string'] }),
  command: message(62, addressFields(2)),
  model: ({ deviceClass }, title) => ({
    primary: 'press',
    category: ['restart', 'update', 'identify'].includes(deviceClass) ? 'config' : undefined,
    actions: { press: { title, command: () => ({}) } },
  }),
});
