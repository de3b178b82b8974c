// The keys and titles of an entity's affordances. Flows store keys, so these use nothing that a user can rename.
import { asText } from '../../../index';
import { domainOf, type EntityDomain, type EntityView } from './domain';
import { domainFor } from './domains';
import { relay, toggle } from './domains/lights';
import type { RegisteredEntity } from './entity-registry';

export interface ListedEntityView extends EntityView {
  /** Undefined for an entity without a unique id. */
  readonly entry: RegisteredEntity | undefined;
  readonly originalClass: string | undefined;
  readonly hasState: boolean;
}

export const AFFORDANCE_GROUPS = ['properties', 'actions', 'events'] as const;
export type AffordanceGroup = (typeof AFFORDANCE_GROUPS)[number];

/** The digits of its registry id that tell an entity from an older one with the same key. */
const SUFFIX_LENGTH = 6;
/** Classes that say how a thing is shown, and not what it is for. */
const VAGUE_CLASSES = /^(enum|timestamp|date|duration|problem|running|connectivity|switch|outlet|button)$/;
/** Classes that both sensors and binary sensors have. */
const SHARED_CLASSES = /^(battery|carbon_monoxide|gas|moisture|power)$/;
const RELAY_KEYS =
  /^((indexed|main)_)?(switch|relay|outlet|plug|socket|power|output|channel|load|light|usb|on_off|state)(_?(\d+|name|id|index|number))?$/;

const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
const spaced = (name: string): string => capitalised(name.replaceAll('_', ' '));

function camelCase(text: string | undefined): string | undefined {
  const [first, ...rest] = text?.toLowerCase().match(/[a-z\d]+/g) ?? [];
  return first && (first + rest.map(capitalised).join('')).slice(0, 48);
}

/**
 * Integrations also make switches for a camera's motion detection or an ad blocker, and often give them no category.
 * Those have a translation key that names the feature, or belong to a service.
 */
function isFeatureSwitch({ entry, originalClass }: ListedEntityView, isService: boolean): boolean {
  if (originalClass === 'outlet') return false;
  return isService || (entry?.translationKey !== undefined && !RELAY_KEYS.test(entry.translationKey));
}

/** A user makes a relay of any switch by having it shown as an outlet. */
export function offeredBy(entity: ListedEntityView, isService: boolean): EntityDomain {
  const domain = domainFor(entity.entityId);
  if (domain !== relay) return domain;
  const isSetting = isFeatureSwitch(entity, isService) && entity.attributes.device_class !== 'outlet';
  return entity.entry?.category || isSetting ? toggle : relay;
}

function stemOf({ entityId, entry, originalClass }: ListedEntityView): string {
  const ownName = entry?.translationKey ?? (entry?.hasEntityName ? entry.originalName : undefined);
  const isVague = VAGUE_CLASSES.test(originalClass ?? '');
  const isState = domainOf(entityId) === 'binary_sensor' && SHARED_CLASSES.test(originalClass ?? '');
  const names = isVague ? [ownName, originalClass] : [isState ? `${originalClass} state` : originalClass, ownName];
  return names.map(camelCase).find(Boolean) ?? camelCase(domainOf(entityId)) ?? 'entity';
}

const byAge = ({ entry: a }: ListedEntityView, { entry: b }: ListedEntityView): number =>
  !a || !b
    ? 0
    : a.createdAt - b.createdAt ||
      Number(a.category !== undefined) - Number(b.category !== undefined) ||
      (a.uniqueId + a.id < b.uniqueId + b.id ? -1 : 1);

/**
 * Gives the entities of a device, oldest first, each with its keys by `group.member`. The oldest gets the plain key.
 * Disabled entities and unsupported members take part, so that no key moves when they come or go.
 */
export function keysOf(
  entities: readonly ListedEntityView[],
  isService: boolean,
): Map<ListedEntityView, Map<string, string>> {
  const taken = new Set<string>();
  const keysFor = (entity: ListedEntityView): Map<string, string> => {
    const { entry } = entity;
    const own = domainFor(entity.entityId);
    const domain = own === relay && (entry?.category ?? isFeatureSwitch(entity, isService)) ? toggle : own;
    // An entity that is a Thing of its own needs no name but those of its members.
    const stem = entry?.deviceId && (domain.namesake ?? entry.category) ? stemOf(entity) : undefined;
    const keys = new Map<string, string>();
    for (const group of AFFORDANCE_GROUPS) {
      for (const member of Object.keys(domain[group] ?? {})) {
        const plain = stem === undefined ? member : member === domain.namesake ? stem : stem + capitalised(member);
        const isTaken = taken.has(`${group}.${plain}`);
        keys.set(`${group}.${member}`, isTaken ? `${plain}_${entry?.id.slice(-SUFFIX_LENGTH)}` : plain);
        taken.add(`${group}.${plain}`);
      }
    }
    return keys;
  };
  return new Map([...entities].sort(byAge).map((entity) => [entity, keysFor(entity)]));
}

/** The name of an entity that is a Thing of its own. */
export function nameOf({ entityId, entry, attributes }: ListedEntityView): string {
  const fallback = spaced(entityId.slice(entityId.indexOf('.') + 1));
  return entry?.name || asText(attributes.friendly_name) || entry?.originalName || fallback;
}

/** The name of an entity within its device, or '' for the device's main function. */
export function labelOf({ entityId, entry, attributes }: ListedEntityView, deviceNames: readonly string[]): string {
  if (!entry?.deviceId) return '';
  const name = entry.name || entry.originalName || '';
  const prefix = deviceNames.find((each) => `${name} `.toLowerCase().startsWith(`${each} `.toLowerCase()));
  const label = capitalised(name.slice(prefix?.length).trim());
  const { namesake } = domainFor(entityId);
  if (namesake) return label || spaced(asText(attributes.device_class) ?? '');
  return label.toLowerCase() === domainOf(entityId) ? '' : label;
}
