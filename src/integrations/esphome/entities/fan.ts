import { capabilities, levelOf, percentOf } from '../../../index';
import { message } from '../wire/protobuf';
import { addressFields, defineDomain, listingFields } from './domain';
import { choiceOf, powerOf, toggleAction } from './values';

const DIRECTIONS = ['forward', 'reverse'];
const access = 'read-write';

export const fan = defineDomain({
  name: 'fan',
  group: 'power',
  listing: message(14, {
    ...listingFields(9, 11, 13),
    hasOscillation: [5, 'bool'],
    hasSpeed: [6, 'bool'],
    hasDirection: [7, 'bool'],
    speeds: [8, 'int32'],
    presets: [12, 'string', 'repeated'],
  }),
  state: message(23, {
    ...addressFields(8),
    state: [2, 'bool'],
    oscillating: [3, 'bool'],
    direction: [5, 'uint32'],
    speed: [6, 'int32'],
    preset: [7, 'string'],
  }),
  command: message(31, {
    ...addressFields(14),
    state: [3, 'bool', 'flagged'],
    oscillating: [7, 'bool', 'flagged'],
    direction: [9, 'uint32', 'flagged'],
    speed: [11, 'int32', 'flagged'],
    preset: [13, 'string', 'flagged'],
  }),
  model: ({ hasOscillation, hasSpeed, hasDirection, speeds, presets }, title) => ({
    primary: 'on',
    properties: {
      on: { title, capability: capabilities.on, access, read: ({ state }) => state },
      speed: hasSpeed &&
        speeds > 0 && {
          title: `${title} speed`,
          capability: capabilities.level,
          access,
          read: ({ speed }) => percentOf(speed, speeds),
        },
      oscillating: hasOscillation && {
        title: `${title} oscillation`,
        members: { type: 'boolean' },
        access,
        read: ({ oscillating }) => oscillating,
      },
      direction: hasDirection && {
        title: `${title} direction`,
        members: choiceOf(DIRECTIONS),
        access,
        read: ({ direction }) => DIRECTIONS[direction],
      },
      fanPreset: presets.length > 0 && {
        title: `${title} preset`,
        members: choiceOf(presets),
        access,
        read: ({ preset }) => preset || null,
      },
    },
    actions: { toggle: toggleAction(title) },
    write: ({ on, speed, oscillating, direction, fanPreset }) => ({
      state: powerOf(on, speed),
      speed: speed ? levelOf(speed as number, speeds) : undefined,
      oscillating: oscillating as boolean | undefined,
      direction: typeof direction === 'string' ? DIRECTIONS.indexOf(direction) : undefined,
      preset: fanPreset as string | undefined,
    }),
  }),
});
