// The entities of `entities: native`.
import type { AffordanceInfo, ThingInfo } from '../../../index';
import { entitiesOf, type Entity, safeKey } from '../entities';
import { climatesOf } from './climate';
import { coversOf } from './cover';
import type { NativeDraft, NativeEntity } from './entity';
import { fansOf } from './fan';
import { lightsOf } from './light';
import { locksOf } from './lock';
import { ThingParts } from './parts';

/** An affordance goes to the first that wants it. A thermostat's `fan_mode` is no fan's, and a fan's `on` no light's. */
const KINDS = [locksOf, coversOf, climatesOf, fansOf, lightsOf];

const LABELS: Readonly<Record<string, string>> = {
  lock: 'Lock',
  cover: 'Cover',
  climate: 'Thermostat',
  fan: 'Fan',
  light: 'Light',
};
const ROLE = /(on|(fan )?state|open|position|lock(ed)?|(lower )?target temperature|(\w+ )?(heat|cool)ing setpoint)/;
/** The role ends the title or stands before a channel's number. An action's may also begin it. */
const ROLE_IN_TITLE = new RegExp(`(^|:? )${ROLE.source}$|^${ROLE.source} (?=[\\d(])`, 'i');

/** "Kitchen: on" gives "Kitchen", and "State (l2)" gives "Light (l2)". */
function nameOf({ main, config }: NativeDraft): string {
  const label = LABELS[config.platform]!;
  const title = main.title.slice(0, 200);
  const rest = (main.kind === 'action' ? title.replace(/^(open|lock) /i, '') : title).replace(ROLE_IN_TITLE, '');
  return /^[\d(]|^$/.test(rest) ? `${label} ${rest}`.trim() : rest;
}

const defined = <T>(items: readonly (T | undefined)[]): T[] => items.filter((item) => item !== undefined);

function entityOf(draft: NativeDraft, isOnlyOne: boolean): NativeEntity {
  const { config, main, replaces, shares = [] } = draft;
  const key = `${config.platform}_${safeKey(main.name)}`;
  const isSource = ({ kind, canWatch }: AffordanceInfo): boolean => kind === 'property' && canWatch;
  return {
    key,
    name: isOnlyOne ? null : nameOf(draft),
    config,
    main,
    sources: [...new Set(defined([main, ...replaces, ...shares]))].filter(isSource),
    features: defined(draft.features).map((each) => ({ ...each, key: each.name ? `${key}--${each.name}` : key })),
  };
}

/** Home Assistant refuses a sensor that is a setting. */
function withCategory(entity: Entity): Entity {
  const { category } = entity.affordance;
  if (!category) return entity;
  const isSensor = entity.config.platform.endsWith('sensor');
  return { ...entity, config: { ...entity.config, entity_category: isSensor ? 'diagnostic' : category } };
}

export function nativeEntitiesOf(thing: ThingInfo): { natives: NativeEntity[]; others: Entity[] } {
  const parts = new ThingParts(thing);
  const drafts: NativeDraft[] = [];
  for (const kind of KINDS) {
    for (const draft of kind(parts)) {
      if (!draft) continue;
      drafts.push(draft);
      for (const part of defined([draft.main, ...draft.replaces])) parts.taken.add(part);
    }
  }
  const affordances = thing.affordances.filter((affordance) => !parts.taken.has(affordance));
  return {
    natives: drafts.map((draft) => entityOf(draft, drafts.length === 1)),
    others: entitiesOf({ ...thing, affordances }, true).map(withCategory),
  };
}
