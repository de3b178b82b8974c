// Which affordances a node means, and whether its Thing still has them.
import type { AffordanceKind, AffordanceView, ThingView, NodeVerb } from '../../admin/view-model';
import { thingNode, viewOf } from '../configured-things';
import { deviceLabel } from '../dom';
import { isBlank, parseJson, usesEnvironment } from '../fields';
import { t } from '../messages';
import { affordanceLabel, operationLabel, withThingTitle } from '../operations';
import { inStandardUnits } from './standard-units';

export interface TargetFields {
  thing: string;
  affordance: string | string[];
  affordanceType: string;
  uriVariables: string;
  /** Only on read, write and observe nodes. */
  standardUnits?: boolean | string;
}

/** A node's choice, as saved or as entered in the dialog. */
export interface NodeTarget {
  verb: NodeVerb;
  type: string;
  affordance: string | string[] | undefined;
  view: ThingView | undefined;
  standardUnits: boolean;
}

const ALL_TYPES = ['name', 'names', 'all', 'semantic', 'msg'];

export const VERBS: Record<NodeVerb, { kind: AffordanceKind; types: string[] }> = {
  read: { kind: 'property', types: ALL_TYPES },
  write: { kind: 'property', types: ALL_TYPES },
  observe: { kind: 'property', types: ALL_TYPES.filter((type) => type !== 'msg') },
  invoke: { kind: 'action', types: ['name', 'semantic', 'msg'] },
  query: { kind: 'action', types: ['name', 'all', 'semantic', 'msg'] },
  cancel: { kind: 'action', types: ['name', 'semantic', 'msg'] },
  subscribe: { kind: 'event', types: ALL_TYPES.filter((type) => type !== 'msg') },
  history: { kind: 'event', types: ALL_TYPES },
};

export function targetOf(verb: NodeVerb, node: Editor.Node<TargetFields>): NodeTarget {
  return {
    verb,
    type: node.affordanceType || 'name',
    affordance: node.affordance,
    view: viewOf(thingNode(node.thing)),
    standardUnits: String(node.standardUnits) === 'true',
  };
}

export function takesMessages(verb: NodeVerb): boolean {
  return VERBS[verb].types.includes('msg');
}

/** These find their action in `msg.invocation` where they name none. */
export function takesInvocation(verb: NodeVerb): boolean {
  return verb === 'query' || verb === 'cancel';
}

export function keysOf({ type, affordance = '' }: NodeTarget): string[] {
  if (type !== 'names' || Array.isArray(affordance)) return [affordance].flat().map(String);
  const parsed = parseJson(affordance);
  return Array.isArray(parsed) ? parsed.map(String) : affordance.split(',').flatMap((key) => key.trim() || []);
}

export function findAffordance({ verb, view, standardUnits }: NodeTarget, key: string): AffordanceView | undefined {
  const find = (kind: AffordanceKind): AffordanceView | undefined =>
    view?.affordances.find((affordance) => affordance.kind === kind && affordance.name === key);
  // An observe node can record a property's history too.
  const found = find(VERBS[verb].kind) ?? (verb === 'history' ? find('property') : undefined);
  return found && standardUnits ? inStandardUnits(found) : found;
}

export function offered({ verb, view, standardUnits }: NodeTarget): AffordanceView[] {
  const affordances = view?.affordances.filter(({ verbs }) => verbs.includes(verb)) ?? [];
  return standardUnits ? affordances.map(inStandardUnits) : affordances;
}

/** The affordances of this Thing that the choice selects, as far as the editor can tell. */
export function chosen(target: NodeTarget): AffordanceView[] {
  const shortName = (type: string): string => type.replace(/.*[:/#]/s, '');
  const wanted = shortName(String(target.affordance));
  if (target.type === 'all') return offered(target);
  if (target.type === 'semantic') return offered(target).filter(({ types }) => types.map(shortName).includes(wanted));
  return target.type === 'msg' ? [] : keysOf(target).flatMap((key) => findAffordance(target, key) ?? []);
}

export function isUsable(target: NodeTarget, key: string): boolean {
  const { verb, view } = target;
  const affordance = findAffordance(target, key);
  if (!view || usesEnvironment(key)) return true;
  // A recording, an invocation or a base from the environment may supply what the TD lacks.
  const needsNoForm = verb === 'history' || takesInvocation(verb) || view.needsBase;
  return affordance !== undefined && (needsNoForm || affordance.verbs.includes(verb));
}

/** The editor shows this text as HTML, so it never quotes the TD. */
export function whyInvalid(target: NodeTarget, hasThing: boolean): string | undefined {
  const { verb, type, affordance } = target;
  const none = t('interaction.invalid.none');
  if (type === 'semantic') return isBlank(affordance) ? none : undefined;
  if (type !== 'name' && type !== 'names') return undefined;
  const keys = keysOf(target);
  const blank = type === 'name' && keys[0] === '';
  if (blank && takesInvocation(verb)) return undefined;
  // A node fresh from the palette. With a Thing, the empty string may well be a key.
  if (keys.length === 0 || (affordance === '' && !hasThing)) return none;
  return keys.every((key) => isUsable(target, key)) ? undefined : blank ? none : t('interaction.invalid.gone');
}

function subjectOf(target: NodeTarget): string {
  const { type, affordance, view } = target;
  if (type === 'all') return t('common.all');
  if (type === 'msg') return isBlank(affordance) ? '' : deviceLabel(`msg.${String(affordance)}`);
  const labels = keysOf(target).map((key) => {
    const found = type === 'semantic' ? undefined : findAffordance(target, key);
    return view && found ? affordanceLabel(view, found) : deviceLabel(key);
  });
  return labels.length > 3 ? `${labels.slice(0, 2).join(', ')}, …` : labels.join(', ');
}

export function labelOf(verb: NodeVerb, node: Editor.Node<TargetFields>): string {
  const target = targetOf(verb, node);
  const operation = operationLabel(verb, subjectOf(target));
  const title = thingNode(node.thing)?.name || target.view?.title;
  return title ? withThingTitle(title, operation) : operation;
}
