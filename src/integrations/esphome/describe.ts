// The TD of a device's listing.
import { type AffordanceSpec, type JsonObject, TdBuilder } from '../../index';
import { domains } from './entities';
import { presentMembers } from './entities/domain';
import { type EntityListing, type EsphomeEntity, titleOf } from './listing';

const CATEGORIES = [undefined, 'config', 'diagnostic'] as const;
const ADDERS = { properties: 'addProperty', actions: 'addAction', events: 'addEvent' } as const;

/** The identity is not sent. Stating one keeps the editor from asking for it. */
const ENCRYPTED = { scheme: 'psk', identity: 'esphome', description: "The encryption key in the device's YAML" };

/** An entity that Home Assistant would disable is kept out of the palette too. */
function categoryOf({ domain, info, model }: EsphomeEntity): AffordanceSpec['category'] {
  const ofDisabled = domain.command ? 'config' : 'diagnostic';
  return CATEGORIES[info.category ?? 0] ?? model.category ?? (info.isDisabled ? ofDisabled : undefined);
}

/** An entity without a name of its own is what the device is for. */
const isUnnamed = ({ info }: EsphomeEntity): boolean => !info.name && !info.deviceId;

function rankOf(entity: EsphomeEntity): number {
  const tier = categoryOf(entity) ? 2 : Number(!isUnnamed(entity));
  return tier * domains.length + domains.indexOf(entity.domain);
}

/** The only entity of each group, or its only unnamed one. */
function mainEntities(entities: readonly EsphomeEntity[]): Set<EsphomeEntity | undefined> {
  const groups = new Set(domains.flatMap(({ group }) => group ?? []));
  const mainOf = (group: string): EsphomeEntity | undefined => {
    const members = entities.filter((entity) => entity.domain.group === group && !categoryOf(entity));
    return [members, members.filter(isUnnamed)].find(({ length }) => length === 1)?.[0];
  };
  return new Set([...groups].map(mainOf));
}

export function describeDevice(listing: EntityListing, url: string, isEncrypted: boolean): JsonObject {
  const { info, mac, skipped } = listing;
  const td = new TdBuilder({
    id: `esphome:${mac}`,
    title: titleOf(info),
    device: `esphome:${mac}`,
    identifiers: [`mac:${mac}`],
    form: { href: '', subprotocol: 'esphome' },
    security: isEncrypted ? ENCRYPTED : undefined,
    members: {
      description: `ESPHome on ${info.projectName || info.model || 'an unknown board'}`,
      base: `${url}/`,
      'tw:area': info.area.name || info.suggestedArea || undefined,
      'tw:sleeps': info.hasDeepSleep || undefined,
    },
  });
  const ranked = [...listing.entities].sort(([, one], [, other]) => rankOf(one) - rankOf(other));
  const main = mainEntities([...listing.entities.values()]);
  for (const kind of ['properties', 'actions', 'events'] as const) {
    const affordances = ranked.flatMap(([resource, entity]) =>
      [...presentMembers<Omit<AffordanceSpec, 'target'>>(entity.model[kind])].map(([member, spec]) => {
        const own = member === entity.model.primary ? entity.id : `${entity.id}_${member}`;
        return { key: main.has(entity) ? member : own, entity, spec, target: [resource, member] as const };
      }),
    );
    const uses = new Map<string, number>();
    for (const { key } of affordances) uses.set(key, (uses.get(key) ?? 0) + 1);
    for (const { key, entity, spec, target } of affordances) {
      // Entities of different domains may have one name. Neither keeps the bare key, so no flow gets the wrong one.
      const isShared = uses.get(key) !== 1 && !main.has(entity);
      td[ADDERS[kind]](isShared ? `${entity.domain.name}_${key}` : key, {
        ...spec,
        category: categoryOf(entity),
        target,
      });
    }
  }
  for (const [, entity] of ranked)
    if (entity.model.thingType && !categoryOf(entity)) td.addType(entity.model.thingType);
  for (const name of skipped) td.skip(name);
  return td.build();
}
