// The forms of a device or group. Its state is one JSON object on its topic, and `/get` and `/set` take objects too.
import { formatPointer, type JsonObject } from '../../index';
import { type Expose, GETTABLE, isAskedByName, isPinCodeList, PUBLISHED } from './exposes';
import { defined, type Spelling, spellingsOf } from './schemas';
import { PIN_CODE_ANSWER, TERM, type ZigbeeTerm } from './term';

/** What an availability topic holds for a device that is away: as text up to zigbee2mqtt 1, and as JSON. */
export const OFFLINE_PAYLOADS = ['offline', { state: 'offline' }];

export interface EntityTopics {
  /** The broker's URL. */
  readonly href: string;
  /** Where it publishes its state. */
  readonly topic: string;
  readonly availabilityTopics: readonly string[];
  readonly term: ZigbeeTerm;
}

/** Its key in the payloads of zigbee2mqtt. */
const memberOf = ({ property, aliasOf }: Expose): string => aliasOf ?? property;

function formAt(place: EntityTopics, members: JsonObject, spellings: readonly Spelling[] = []): JsonObject {
  const values = spellings.map(({ path, value, wire }) =>
    defined({ pointer: path.length > 0 ? formatPointer(path) : undefined, value, wire }),
  );
  return defined({
    href: place.href,
    [TERM]: place.term,
    ...members,
    'tw:values': values.length > 0 ? values : undefined,
    'tw:availability': place.availabilityTopics.map((topic) => ({ topic, offline: OFFLINE_PAYLOADS })),
  });
}

function promptFor(exposes: readonly Expose[], { topic, term }: EntityTopics): JsonObject | undefined {
  if (term.devices) return undefined;
  const asked = exposes.filter(({ access }) => access & GETTABLE).map((expose) => [memberOf(expose), '']);
  return asked.length > 0 ? { topic: `${topic}/get`, payload: Object.fromEntries(asked) } : undefined;
}

function spellingsOfAll(exposes: readonly Expose[]): Spelling[] {
  return exposes.flatMap((expose) => spellingsOf(expose, [expose.property]));
}

export function readingForm(expose: Expose, place: EntityTopics): JsonObject {
  const members = {
    op: ['readproperty', 'observeproperty', 'unobserveproperty'],
    'mqv:filter': place.topic,
    'tw:prompt': promptFor([expose], place),
    // With Home Assistant on, zigbee2mqtt fills in null for what a device has yet to report.
    'tw:ignore': [null],
    'tw:pointer': formatPointer([isPinCodeList(expose) ? PIN_CODE_ANSWER : memberOf(expose)]),
  };
  return formAt(place, members, spellingsOf(expose));
}

export function writingForm(expose: Expose, place: EntityTopics): JsonObject {
  const members = { op: 'writeproperty', 'tw:pointer': formatPointer([memberOf(expose)]) };
  return settingForm(place, members, spellingsOf(expose));
}

export function settingForm(place: EntityTopics, members: JsonObject, spellings?: readonly Spelling[]): JsonObject {
  return formAt(place, { 'mqv:topic': `${place.topic}/set`, ...members }, spellings);
}

export function eventForm(expose: Expose, place: EntityTopics): JsonObject {
  const members = {
    op: ['subscribeevent', 'unsubscribeevent'],
    'mqv:filter': place.topic,
    // An empty action follows each real one where zigbee2mqtt serves Home Assistant's action sensors.
    'tw:ignore': ['', null],
    'tw:pointer': formatPointer([expose.property]),
    'tw:context': 'action_',
    [TERM]: undefined,
  };
  return formAt(place, members, spellingsOf(expose));
}

/** For members that zigbee2mqtt carries out together. */
export function jointWritingForm(exposes: readonly Expose[], place: EntityTopics): JsonObject {
  const members = { op: 'writemultipleproperties', properties: exposes.map(({ property }) => property) };
  return settingForm(place, members, spellingsOfAll(exposes));
}

export function wholeStateForms(properties: readonly Expose[], place: EntityTopics): JsonObject[] {
  if (!properties.some(({ access }) => access & (PUBLISHED | GETTABLE))) return [];
  const aliases = properties.flatMap(({ property, aliasOf }) => (aliasOf === undefined ? [] : [[property, aliasOf]]));
  const term = aliases.length > 0 ? { ...place.term, aliases: Object.fromEntries(aliases) as JsonObject } : place.term;
  const formFor = (op: string, asked: readonly Expose[]): JsonObject =>
    formAt(
      place,
      { op, 'mqv:filter': place.topic, 'tw:prompt': promptFor(asked, place), [TERM]: term },
      spellingsOfAll(properties),
    );
  // Each member that is asked for costs a request by radio, and any answer brings the known state, settings included.
  const primary = properties.filter((expose) => expose.category === undefined && !isAskedByName(expose));
  return [formFor('readallproperties', primary), formFor('readmultipleproperties', properties)];
}
