// The entities that stand for a Thing's affordances in Home Assistant.
import { createHash } from 'node:crypto';
import {
  type AffordanceInfo,
  asText,
  type DataSchema,
  getMember,
  isObject,
  type JsonObject,
  type ThingInfo,
  toArray,
  type ValueInfo,
  WotError,
} from '../../index';
import { type Control, controlFor, optionFor, optionsOf, typeOf } from './controls';

export interface Entity extends Partial<Omit<Control, 'config'>>, Pick<Control, 'config'> {
  /** Unique within the device, and fit for a topic and an id. */
  readonly key: string;
  readonly name: string;
  readonly affordance: AffordanceInfo;
  /** Set where the entity is one member of an object. */
  readonly member?: string;
}

const PRESS = 'PRESS';

/** Names that are not plain get a digest, which keeps them apart. */
export function safeKey(name: string): string {
  if (/^\w{1,48}$/.test(name)) return name;
  return `${name.slice(0, 32).replace(/\W/g, '_')}-${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;
}

function identityOf(affordance: AffordanceInfo): Pick<Entity, 'key' | 'name' | 'affordance'> {
  const { kind, name, title } = affordance;
  return { key: `${kind}_${safeKey(name)}`, name: title.slice(0, 200) || kind, affordance };
}

/** `isExact` is that of a `ControlSubject`. */
export function entitiesOf({ affordances }: ThingInfo, isExact = false): Entity[] {
  return affordances.flatMap((affordance) => {
    if (!affordance.isListed) return [];
    if (affordance.kind === 'property') return propertyEntities(affordance, isExact);
    if (affordance.kind === 'action') return affordance.canCommand ? actionEntity(affordance, isExact) : [];
    return affordance.canWatch ? eventEntity(affordance) : [];
  });
}

function propertyEntities(property: AffordanceInfo, isExact: boolean): Entity[] {
  const { value, name, title, types, canWatch, canCommand } = property;
  // Bytes, such as a picture, cannot be a state.
  if (!value || value.isBinary) return [];
  const whole = identityOf(property);
  const members = Array.from(value.members, ([member, part]): Entity => {
    const label = asText(part.schema.title) ?? member;
    const names = [member, label, ...toArray(part.schema['@type']).map(String), name];
    // One member is written together with the last known values of the others.
    const isWritable = canCommand && canWatch && part.schema.readOnly !== true;
    const control = controlFor({ value: part, names, isWritable, isExact });
    return { ...whole, key: `${whole.key}--${safeKey(member)}`, name: `${whole.name} ${label}`, member, ...control };
  });
  const entities =
    members.length > 0
      ? members
      : [{ ...whole, ...controlFor({ value, names: [name, title, ...types], isWritable: canCommand, isExact }) }];
  return canWatch ? entities : entities.flatMap(commandOnly);
}

function commandOnly(entity: Entity): Entity[] {
  return entity.fromCommand ? [{ ...entity, toState: undefined }] : [];
}

/** The input that needs no choice from the user, if there is one. */
export function fixedInputOf(value: ValueInfo): unknown {
  const { schema } = value;
  const preset = ({ const: constant, default: usual }: DataSchema): unknown => constant ?? usual;
  const presets = Array.from(value.members, ([member, part]) => [member, preset(part.schema)] as const);
  const asObject = Object.fromEntries(presets.filter(([, given]) => given !== undefined));
  const input = typeOf(schema) === 'object' ? (preset(schema) ?? asObject) : schema.const;
  return value.accepts(input) ? input : undefined;
}

export function takesNoChoice({ value }: AffordanceInfo): boolean {
  return !value || fixedInputOf(value) !== undefined;
}

function actionEntity(action: AffordanceInfo, isExact: boolean): Entity[] {
  const { value, name, title } = action;
  const input = value && fixedInputOf(value);
  if (value && input === undefined) {
    const control = controlFor({ value, names: [name, title], isWritable: true, isExact });
    return commandOnly({ ...identityOf(action), ...control });
  }
  const fromCommand = (payload: string): unknown => {
    if (payload !== PRESS) throw new WotError('invalid-input', `the command of a button must be ${PRESS}`);
    return input;
  };
  return [{ ...identityOf(action), config: { platform: 'button', payload_press: PRESS }, fromCommand }];
}

function eventEntity(event: AffordanceInfo): Entity {
  const options = optionsOf(event.value?.choices);
  // The event's own name stands for data that is not among its choices.
  const own = event.name.slice(0, 200) || 'event';
  const toState = (data: unknown): string => {
    const attributes: JsonObject = isObject(data) ? data : Buffer.isBuffer(data) ? {} : { data };
    return JSON.stringify({ ...attributes, event_type: optionFor(options, data) ?? own });
  };
  const config = { platform: 'event', event_types: [...new Set([...options.keys(), own])] };
  return { ...identityOf(event), config, toState };
}

/** The part of an affordance's value that an entity shows. */
export function partOf({ member }: Entity, value: unknown): unknown {
  return member === undefined ? value : getMember(value, member);
}
