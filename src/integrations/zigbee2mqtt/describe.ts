// An entry of zigbee2mqtt's `bridge/devices` as an ordinary Thing Description.
import { asText, formatPointer, getMember, isObject, type JsonObject } from '../../index';
import { CAPABILITY_CONTEXT, isPowerSwitch, propertyTypeOf, thingTypesOf } from './capabilities';
import { type Expose, exposesIn, GETTABLE, PUBLISHED, SETTABLE } from './exposes';
import { defined, schemaOf, type Spelling, spellingsOf } from './schemas';

/** What an availability topic holds for a device that is away: as text up to zigbee2mqtt 1, and as JSON. */
export const OFFLINE_PAYLOADS = ['offline', { state: 'offline' }];

export interface Bridge {
  /** The broker's URL. */
  readonly href: string;
  readonly baseTopic: string;
  readonly needsLogin: boolean;
}

export interface ZigbeeDevice {
  readonly ieeeAddress: string;
  /** Where it publishes its state. */
  readonly topic: string;
  readonly availabilityTopics: readonly string[];
  readonly document: JsonObject;
}

type DeviceTopics = Pick<ZigbeeDevice, 'topic' | 'availabilityTopics'> & Pick<Bridge, 'href'>;

function formAt(
  { href, availabilityTopics }: DeviceTopics,
  members: JsonObject,
  spellings: readonly Spelling[],
): JsonObject {
  const values = spellings.map(({ path, value, wire }) =>
    defined({ pointer: path.length > 0 ? formatPointer(path) : undefined, value, wire }),
  );
  return defined({
    href,
    ...members,
    'tw:values': values.length > 0 ? values : undefined,
    'tw:availability': availabilityTopics.map((topic) => ({ topic, offline: OFFLINE_PAYLOADS })),
  });
}

function formFor(expose: Expose, place: DeviceTopics, members: JsonObject): JsonObject {
  return formAt(place, { ...members, 'tw:pointer': formatPointer([expose.property]) }, spellingsOf(expose));
}

function promptFor(exposes: readonly Expose[], { topic }: DeviceTopics): JsonObject | undefined {
  const asked = exposes.filter(({ access }) => access & GETTABLE).map(({ property }) => [property, '']);
  return asked.length > 0 ? { topic: `${topic}/get`, payload: Object.fromEntries(asked) } : undefined;
}

/** One message holds the whole state. */
function wholeStateForms(properties: readonly Expose[], place: DeviceTopics): JsonObject[] | undefined {
  if (!properties.some(({ access }) => access & (PUBLISHED | GETTABLE))) return undefined;
  const spellings = properties.flatMap((expose) => spellingsOf(expose, [expose.property]));
  // Each member that is asked for costs a request by radio, and any answer brings the known state, settings included.
  const primary = properties.filter(({ category }) => category === undefined);
  const members = { op: 'readallproperties', 'mqv:filter': place.topic, 'tw:prompt': promptFor(primary, place) };
  return [formAt(place, members, spellings)];
}

function propertyFor(expose: Expose, place: DeviceTopics): JsonObject {
  const { topic } = place;
  const isReadable = (expose.access & (PUBLISHED | GETTABLE)) !== 0;
  const isWritable = (expose.access & SETTABLE) !== 0;
  const reading = {
    op: ['readproperty', 'observeproperty', 'unobserveproperty'],
    'mqv:filter': topic,
    'tw:prompt': promptFor([expose], place),
    // With Home Assistant on, zigbee2mqtt fills in null for what a device has yet to report.
    'tw:ignore': [null],
  };
  const writing = { op: 'writeproperty', 'mqv:topic': `${topic}/set` };
  return defined({
    '@type': propertyTypeOf(expose),
    ...schemaOf(expose),
    readOnly: !isWritable,
    writeOnly: !isReadable,
    observable: isReadable,
    forms: [...(isReadable ? [reading] : []), ...(isWritable ? [writing] : [])].map((members) =>
      formFor(expose, place, members),
    ),
  });
}

function eventFor(expose: Expose, place: DeviceTopics): JsonObject {
  const { title, description, ...data } = schemaOf(expose);
  // An empty action follows each real one where zigbee2mqtt serves Home Assistant's action sensors.
  const members = { op: ['subscribeevent', 'unsubscribeevent'], 'mqv:filter': place.topic, 'tw:ignore': ['', null] };
  return defined({ title, description, data, forms: [formFor(expose, place, members)] });
}

/** A boolean cannot say `value_toggle`, so that is an action: `toggle` for `state`, `toggle_l1` for `state_l1`. */
function togglesFor(exposes: readonly Expose[], place: DeviceTopics): JsonObject | undefined {
  const toggles = exposes
    .filter((expose) => isPowerSwitch(expose) && asText(expose.value_toggle))
    .map(({ property, value_toggle, endpoint }): [string, JsonObject] => {
      const members = { 'mqv:topic': `${place.topic}/set`, 'tw:payload': { [property]: value_toggle } };
      const title = asText(endpoint) ? `Toggle (${asText(endpoint)})` : 'Toggle';
      return [
        property.replace('state', 'toggle'),
        { '@type': 'ToggleAction', title, forms: [formAt(place, members, [])] },
      ];
    });
  return toggles.length > 0 ? Object.fromEntries(toggles) : undefined;
}

function affordancesFor(exposes: readonly Expose[], place: DeviceTopics): JsonObject {
  const isEvent = ({ name, access }: Expose): boolean => name === 'action' && (access & PUBLISHED) !== 0;
  const properties = exposes
    .map((expose) => (isEvent(expose) ? { ...expose, access: expose.access & SETTABLE } : expose))
    .filter(({ access }) => access & (PUBLISHED | SETTABLE | GETTABLE));
  return {
    forms: wholeStateForms(properties, place),
    properties: Object.fromEntries(properties.map((expose) => [expose.property, propertyFor(expose, place)])),
    actions: togglesFor(exposes, place),
    events: Object.fromEntries(exposes.filter(isEvent).map((expose) => [expose.property, eventFor(expose, place)])),
  };
}

function descriptionOf(entry: unknown, definition: JsonObject): string | undefined {
  const make = [definition.vendor, definition.model].filter(asText).join(' ');
  const ownText = asText(getMember(entry, 'description'));
  return ownText || [make, definition.description].filter(asText).join(': ') || undefined;
}

/** Undefined for the coordinator, and for a device that has no definition yet because its interview is under way. */
export function describeDevice(entry: unknown, { href, baseTopic, needsLogin }: Bridge): ZigbeeDevice | undefined {
  const ieeeAddress = asText(getMember(entry, 'ieee_address'));
  const definition = getMember(entry, 'definition');
  if (!ieeeAddress || !isObject(definition) || getMember(entry, 'type') === 'Coordinator') return undefined;
  const title = asText(getMember(entry, 'friendly_name')) || ieeeAddress;
  const topic = `${baseTopic}/${title}`;
  const availabilityTopics = [`${topic}/availability`, `${baseTopic}/bridge/state`];
  const exposes = exposesIn(definition.exposes);
  const types = thingTypesOf(exposes);
  const document = defined({
    '@context': [
      'https://www.w3.org/2022/wot/td/v1.1',
      CAPABILITY_CONTEXT,
      { mqv: 'http://www.w3.org/2018/wot/mqtt#', tw: 'urn:thingwire:' },
    ],
    '@type': types.length > 0 ? types : undefined,
    id: `urn:thingwire:zigbee:${ieeeAddress.replace(/\W/g, '')}`,
    title,
    description: descriptionOf(entry, definition),
    securityDefinitions: { broker: { scheme: needsLogin ? 'basic' : 'nosec' } },
    security: 'broker',
    ...affordancesFor(exposes, { href, topic, availabilityTopics }),
  });
  return { ieeeAddress, topic, availabilityTopics, document };
}
