// The affordances of a device or group, from its exposes.
import { asText, type JsonObject } from '../../index';
import { propertyTypeOf } from './capabilities';
import { commandsFor, type SceneList } from './commands';
import { type Expose, GETTABLE, isAskedByName, PUBLISHED, SETTABLE } from './exposes';
import { type EntityTopics, eventForm, readingForm, wholeStateForms, writingForm } from './forms';
import { defined, schemaOf } from './schemas';

/** Settings that zigbee2mqtt gives no category. */
const SETTINGS = ['color_temp_startup', 'level_config', 'power_on_behavior'];

const isEvent = ({ name, access }: Expose): boolean => name === 'action' && (access & PUBLISHED) !== 0;

function categoryOf(expose: Expose): string | undefined {
  const category = asText(expose.category);
  if (category === 'config' || category === 'diagnostic') return category;
  return isAskedByName(expose) || SETTINGS.includes(expose.name) ? 'config' : undefined;
}

/** `contact` is true while the door is open, the opposite of zigbee2mqtt, so `open` is a truthful name for it. */
function withOpen(exposes: readonly Expose[]): Expose[] {
  return exposes.flatMap((expose) => {
    const { name, property, type, value_on } = expose;
    const open = property.replace(/^contact/, 'open');
    const isTaken = exposes.some((other) => other.property === open);
    if (name !== 'contact' || type !== 'binary' || value_on !== false || isTaken) return [expose];
    return [expose, { ...expose, property: open, label: 'Open', aliasOf: property }];
  });
}

/** zigbee2mqtt publishes `color_mode`, but lists no expose for it. */
function colorModesOf(exposes: readonly Expose[], place: EntityTopics): [string, JsonObject][] {
  const has = (key: string): boolean => exposes.some(({ property }) => property === key);
  return exposes.flatMap(({ group, name, property, endpoint }) => {
    const [color, key] = [property.replace('color_temp', 'color'), property.replace('color_temp', 'color_mode')];
    if (group !== 'light' || name !== 'color_temp' || !has(color) || has(key)) return [];
    const values = ['color_temp', 'xy', 'hs'];
    const mode = { type: 'enum', name: 'color_mode', property: key, access: PUBLISHED, group, endpoint, values };
    return [[key, { ...propertyFor(mode, [], place), 'tw:category': 'diagnostic', 'tw:byName': true }]];
  });
}

function propertyFor(expose: Expose, all: readonly Expose[], place: EntityTopics): JsonObject {
  const isReadable = (expose.access & (PUBLISHED | GETTABLE)) !== 0;
  const isWritable = (expose.access & SETTABLE) !== 0;
  return defined({
    '@type': propertyTypeOf(expose),
    ...schemaOf(expose),
    readOnly: !isWritable,
    writeOnly: !isReadable,
    observable: isReadable,
    'tw:category': categoryOf(expose),
    'tw:byName': isAskedByName(expose) || undefined,
    'tw:supersededBy': all.find(({ aliasOf }) => aliasOf === expose.property)?.property,
    forms: [...(isReadable ? [readingForm(expose, place)] : []), ...(isWritable ? [writingForm(expose, place)] : [])],
  });
}

/** zigbee2mqtt calls `action` a diagnostic, but it is all that a button is for, so it gets no category. */
function eventFor(expose: Expose, place: EntityTopics): JsonObject {
  const { title, description, ...data } = schemaOf(expose);
  return defined({ title, description, data, forms: [eventForm(expose, place)] });
}

export function affordancesFor(
  exposes: readonly Expose[],
  scenes: readonly SceneList[],
  place: EntityTopics,
): JsonObject {
  const properties = withOpen(exposes)
    .map((expose) => (isEvent(expose) ? { ...expose, access: expose.access & SETTABLE } : expose))
    .filter(({ access }) => access & (PUBLISHED | SETTABLE | GETTABLE));
  const commands = commandsFor(exposes, scenes, place);
  const forms = [...wholeStateForms(properties, place), ...commands.forms];
  return {
    forms: forms.length > 0 ? forms : undefined,
    properties: Object.fromEntries([
      ...properties.map((expose) => [expose.property, propertyFor(expose, properties, place)] as const),
      ...colorModesOf(exposes, place),
      ...commands.properties,
    ]),
    actions: commands.actions.length > 0 ? Object.fromEntries(commands.actions) : undefined,
    events: Object.fromEntries(exposes.filter(isEvent).map((expose) => [expose.property, eventFor(expose, place)])),
  };
}
