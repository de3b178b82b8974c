// Which affordances a node means, by its fields `affordance` and `affordanceType`.
import type { NodeAPI, NodeMessage } from 'node-red';
import { isFollowedWithAll, offers, type Verb } from '../../src/consumer/offers';
import { WotError } from '../../src/errors';
import { isObject, type JsonObject } from '../../src/support/json';
import { affordanceHasType } from '../../src/td/semantics';
import type { Affordance, AffordanceKind, Thing } from '../../src/td/thing';
import { booleanField, type Fields, objectField, textField } from './fields';

/** One key, several, or (undefined) all. */
export type SelectedKeys = string | readonly string[] | undefined;

export interface SelectionPurpose {
  readonly kind: AffordanceKind;
  readonly verb: Verb;
}

export type Selection = (thing: Thing, protocol: string, msg?: NodeMessage) => SelectedKeys;

export function affordancesOfKind(thing: Thing, kind: AffordanceKind): ReadonlyMap<string, Affordance> {
  return kind === 'property' ? thing.properties : kind === 'action' ? thing.actions : thing.events;
}

export function selectionOf(RED: NodeAPI, fields: Fields, purpose: SelectionPurpose): Selection {
  const { affordance, affordanceType } = fields;
  const text = typeof affordance === 'string' || typeof affordance === 'number' ? String(affordance) : '';
  const type = textField(affordanceType) ?? 'name';
  switch (type) {
    case 'name':
      return () => text;
    case 'all':
      return () => undefined;
    case 'names': {
      const names = Array.isArray(affordance) ? affordance : listIn(text);
      return () => asKeys(names, 'the node');
    }
    case 'semantic':
      return bySemanticType(text, purpose, fields);
    case 'msg':
      return (_thing, _protocol, msg) => {
        const property = text.replace(/^msg\./, '') || 'topic';
        if (!msg)
          throw new WotError(
            'unknown-affordance',
            `the node has no input, so it cannot take a name from msg.${property}`,
          );
        const value = messageProperty(RED, msg, property);
        return typeof value === 'string' ? value : asKeys(value, `msg.${property}`);
      };
    default:
      return () => {
        throw new WotError(
          'unknown-affordance',
          `"${type}" is no affordanceType; use name, names, all, semantic or msg`,
        );
      };
  }
}

/** Node-RED throws where a step of the path is missing. */
export function messageProperty(RED: NodeAPI, msg: NodeMessage, path: string): unknown {
  try {
    return RED.util.getMessageProperty(msg, path);
  } catch {
    return undefined;
  }
}

/** The node's own URI variables, with `msg.uriVariables` filling those that it leaves unset. */
export function uriVariablesOf(fields: Fields): (msg?: NodeMessage) => JsonObject | undefined {
  let own: JsonObject | undefined;
  let isRead = false;
  return (msg) => {
    if (!isRead) {
      own = withoutBlanks(objectField(fields.uriVariables, 'uriVariables', 'invalid-input') ?? {});
      isRead = true;
    }
    const given: unknown = msg?.uriVariables;
    if (given === undefined || given === null) return own;
    if (!isObject(given)) throw new WotError('invalid-input', 'msg.uriVariables must be an object');
    return { ...withoutBlanks(given), ...own };
  };
}

/** An empty field of a dialog or a dashboard sets nothing. */
function withoutBlanks(variables: JsonObject): JsonObject | undefined {
  const set = Object.entries(variables).filter(([, value]) => value !== '' && value !== null);
  return set.length > 0 ? Object.fromEntries(set) : undefined;
}

const hasCategory = (affordance: Affordance): boolean =>
  affordance.kind === 'property' && affordance.schema['tw:category'] !== undefined;

/** The first affordance of that type that offers the node's operation, or with `everyMatch` each one. */
function bySemanticType(type: string, { kind, verb }: SelectionPurpose, fields: Fields): Selection {
  const everyMatch = verb === 'write' && booleanField(fields.everyMatch, false);
  // An older flow, which lacks this field, keeps the match that it had before the TD marked its settings.
  const putsSettingsLast = booleanField(fields.standardUnits, false);
  const choose = (thing: Thing, protocol: string): SelectedKeys => {
    const typed = [...affordancesOfKind(thing, kind).values()].filter((affordance) =>
      affordanceHasType(thing, affordance, type),
    );
    const main = typed.filter((affordance) => !hasCategory(affordance));
    const candidates = everyMatch ? main : putsSettingsLast ? [...main, ...typed.filter(hasCategory)] : typed;
    const usable = candidates.filter((affordance) => offers(thing, affordance, verb, protocol));
    const every = everyMatch ? usable.filter((affordance) => isFollowedWithAll(thing, affordance)) : [];
    if (every.length > 1) return every.map(({ name }) => name);
    const match = every[0] ?? usable[0] ?? candidates[0];
    if (match) return match.name;
    const but = typed.length > 0 ? ', other than settings and diagnostics; choose such a one by its key' : '';
    throw new WotError('unknown-affordance', `the Thing has no ${kind} of the type ${JSON.stringify(type)}${but}`);
  };
  const chosen = new WeakMap<Thing, SelectedKeys>();
  return (thing, protocol) => {
    if (!chosen.has(thing)) chosen.set(thing, choose(thing, protocol));
    return chosen.get(thing);
  };
}

/** An environment variable can only give text: a JSON array, or names with commas between. */
function listIn(text: string): unknown {
  try {
    return text.trimStart().startsWith('[')
      ? JSON.parse(text)
      : text.split(',').flatMap((name) => textField(name) ?? []);
  } catch {
    return undefined;
  }
}

function asKeys(value: unknown, holder: string): string[] {
  if (Array.isArray(value) && value.length > 0 && value.every((key) => typeof key === 'string'))
    return [...new Set(value)];
  throw new WotError('unknown-affordance', `${holder} must give the key of an affordance, or an array of keys`);
}
