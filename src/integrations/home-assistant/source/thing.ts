// The TD of one device, or of one entity that has none.
import { isDeepStrictEqual } from 'node:util';
import {
  type AffordanceSpec,
  getMember,
  isObject,
  type JsonObject,
  TdBuilder,
  type TdHeader,
  toArray,
} from '../../../index';
import { isWritable, memberNameOf } from './commands';
import { domainOf, type EntityDomain, type EntityMember, resolved } from './domain';
import { rankOf } from './domains';
import { type AffordanceGroup, keysOf, labelOf, type ListedEntityView, offeredBy } from './naming';

export interface ThingOutline {
  readonly header: TdHeader;
  /** Disabled ones too. */
  readonly entities: readonly ListedEntityView[];
  /** The names with which those of its entities may begin. */
  readonly names: readonly string[];
  /** It is an add-on or an account, and no hardware. */
  readonly isService: boolean;
}

/** Parts of Home Assistant itself, whose state is a count or the time of their last use. */
const INTERNAL_DOMAINS = /^(ai_task|conversation|notify|stt|tts|wake_word)$/;

function categoryOf({ entityId, entry }: ListedEntityView, domain: EntityDomain): AffordanceSpec['category'] {
  if (entry?.category) return entry.category;
  const name = domainOf(entityId);
  if (name === 'update') return 'config';
  if (!entry?.isHidden) return INTERNAL_DOMAINS.test(name) ? 'diagnostic' : undefined;
  const isSetting = domain.actions ?? Object.values(domain.properties ?? {}).some((property) => 'write' in property);
  return isSetting ? 'config' : 'diagnostic';
}

/** The resource and member of each affordance of a TD. */
function targetsIn(td: JsonObject | undefined, group: AffordanceGroup): string[] {
  const affordances = td?.[group];
  return Object.values(isObject(affordances) ? affordances : {}).map((affordance) => {
    const [form] = toArray(getMember(affordance, 'forms'));
    return `${String(getMember(form, 'tw:resource'))} ${String(getMember(form, 'tw:member'))}`;
  });
}

/** What each TD was made from. Most descriptions are prompted by one device of hundreds. */
const outlines = new WeakMap<JsonObject, ThingOutline>();

/** An entry and its attributes are replaced when they change. */
function isSameOutline({ entities: before, ...old }: ThingOutline, { entities, ...rest }: ThingOutline): boolean {
  const inputs = ['entry', 'entityId', 'attributes', 'originalClass', 'temperatureUnit'] as const;
  const isSame = (entity: ListedEntityView, index: number): boolean =>
    inputs.every((input) => entity[input] === before[index]?.[input]);
  return before.length === entities.length && entities.every(isSame) && isDeepStrictEqual(old, rest);
}

/** Undefined where no entity is enabled. */
export function describeThing(outline: ThingOutline, previous: JsonObject | undefined): JsonObject | undefined {
  const earlier = previous && outlines.get(previous);
  const td = earlier && isSameOutline(earlier, outline) ? previous : buildTd(outline, previous);
  if (td) outlines.set(td, outline);
  return td;
}

function buildTd(outline: ThingOutline, previous: JsonObject | undefined): JsonObject | undefined {
  const { header, entities, names, isService } = outline;
  const builder = new TdBuilder(header);
  const parts = [...keysOf(entities, isService)]
    .filter(([{ entry }]) => !entry?.isDisabled)
    .map(([entity, keys]) => {
      const domain = offeredBy(entity, isService);
      return { entity, keys, domain, category: categoryOf(entity, domain), rank: rankOf(entity.entityId) };
    })
    .sort((a, b) => Number(a.category !== undefined) - Number(b.category !== undefined) || a.rank - b.rank);

  for (const { entity, keys, domain, category } of parts) {
    const resource = entity.entry?.id ?? entity.entityId;
    const label = labelOf(entity, names);
    const offered = <Member extends EntityMember>(
      group: AffordanceGroup,
      members: Readonly<Record<string, Member>> = {},
    ): [key: string, spec: AffordanceSpec, name: string, member: Member][] =>
      Object.entries(members).flatMap(([name, member]) => {
        const { title, capability, schema, when, isKept } = member;
        if (when?.(entity) === false && !(isKept && targetsIn(previous, group).includes(`${resource} ${name}`)))
          return [];
        const isMain = name === domain.namesake || name === 'on';
        const spec: AffordanceSpec = {
          title: label === '' ? title : isMain ? label : `${label}: ${title.toLowerCase()}`,
          capability: capability && resolved(capability, entity),
          members: schema && resolved(schema, entity),
          category,
          target: [resource, name],
        };
        return [[keys.get(`${group}.${name}`)!, spec, name, member]];
      });

    if (domain.thingType && !category) builder.addType(domain.thingType);
    for (const [key, spec, name, property] of offered('properties', domain.properties)) {
      const access = isWritable(entity, property) ? 'read-write' : 'read';
      builder.addProperty(key, { ...spec, access, target: [resource, memberNameOf(name, property, entity)] });
    }
    for (const [key, spec] of offered('actions', domain.actions)) builder.addAction(key, spec);
    for (const [key, spec] of offered('events', domain.events)) builder.addEvent(key, spec);
  }
  return builder.isEmpty ? undefined : builder.build();
}
