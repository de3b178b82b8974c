// Covers and valves, which move between 0 (closed) and 1 (open).
import { capabilities } from '../../../index';
import { message } from '../wire/protobuf';
import {
  addressFields,
  defineDomain,
  type EsphomeAction,
  type EntityMembers,
  type EsphomeProperty,
  listingFields,
} from './domain';
import { choiceOf, fractionOf, PERCENT, rounded } from './values';

/** Firmware before this minor version of the API does not say whether a cover can stop. */
const STATES_STOP_SINCE = 8;
const OPERATIONS = [undefined, 'opening', 'closing'];
const access = 'read-write';

const readPosition = ({ position }: { position: number }): number | null => rounded(position * 100, 0);

const stateProperty = (title: string): EsphomeProperty<{ position: number; operation: number }> => ({
  title: `${title} state`,
  members: choiceOf(['open', 'closed', 'opening', 'closing']),
  read({ position, operation }) {
    const atRest = position > 0 ? 'open' : 'closed';
    return OPERATIONS[operation] ?? (Number.isNaN(position) ? null : atRest);
  },
});

const moves = (
  title: string,
  canStop: boolean,
): EntityMembers<EsphomeAction<unknown, { position: number; stop: boolean }>> => ({
  open: { title: `Open ${title}`, command: () => ({ position: 1 }) },
  close: { title: `Close ${title}`, command: () => ({ position: 0 }) },
  stop: canStop && { title: `Stop ${title}`, command: () => ({ stop: true }) },
});

export const cover = defineDomain({
  name: 'cover',
  group: 'cover',
  listing: message(13, {
    ...listingFields(9, 11, 13),
    hasPosition: [6, 'bool'],
    hasTilt: [7, 'bool'],
    canStop: [12, 'bool'],
  }),
  state: message(22, { ...addressFields(6), position: [3, 'float'], tilt: [4, 'float'], operation: [5, 'uint32'] }),
  command: message(30, {
    ...addressFields(9),
    position: [5, 'float', 'flagged'],
    tilt: [7, 'float', 'flagged'],
    stop: [8, 'bool'],
  }),
  model: ({ hasPosition, hasTilt, canStop }, title, apiMinor) => ({
    thingType: 'Cover',
    properties: {
      position: hasPosition && { title, capability: capabilities.position, access, read: readPosition },
      tilt: hasTilt && { title: `${title} tilt`, members: PERCENT, access, read: ({ tilt }) => rounded(tilt * 100, 0) },
      state: stateProperty(title),
    },
    actions: moves(title, canStop || apiMinor < STATES_STOP_SINCE),
    write: ({ position, tilt }) => ({ position: fractionOf(position), tilt: fractionOf(tilt) }),
  }),
});

export const valve = defineDomain({
  name: 'valve',
  group: 'cover',
  listing: message(109, { ...listingFields(6, 7, 12), hasPosition: [10, 'bool'], canStop: [11, 'bool'] }),
  state: message(110, { ...addressFields(4), position: [2, 'float'], operation: [3, 'uint32'] }),
  command: message(111, { ...addressFields(5), position: [3, 'float', 'flagged'], stop: [4, 'bool'] }),
  model: ({ hasPosition, canStop }, title) => ({
    properties: {
      // Without a type, so that a flow for all blinds opens no water valve.
      position: hasPosition && { title, members: PERCENT, access, read: readPosition },
      state: stateProperty(title),
    },
    actions: moves(title, canStop),
    write: ({ position }) => ({ position: fractionOf(position) }),
  }),
});
