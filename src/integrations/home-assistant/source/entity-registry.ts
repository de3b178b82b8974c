// Home Assistant's entity registry, which tells the present `entity_id` of each registry id.
import { asText, getMember, isObject, type JsonObject, toArray } from '../../../index';
import { type ApiSocket, unlessRefused } from './socket';

export interface RegisteredEntity {
  readonly id: string;
  entityId: string;
  readonly uniqueId: string;
  readonly platform: string | undefined;
  readonly deviceId: string | undefined;
  readonly areaId: string | undefined;
  /** The name that the user gave it. */
  readonly name: string | undefined;
  readonly originalName: string | undefined;
  /** Otherwise `originalName` may hold the name of the device. */
  readonly hasEntityName: boolean;
  readonly translationKey: string | undefined;
  readonly category: 'config' | 'diagnostic' | undefined;
  readonly isDisabled: boolean;
  readonly isHidden: boolean;
  /** In seconds. It is 0 for an entry from before release 2024.8. */
  readonly createdAt: number;
}

/** What the registry knows of an entity that is disabled or has no state. */
export interface EntityDetails {
  /** The integration's own, whatever the user has the entity shown as. */
  readonly originalClass: string | undefined;
  readonly attributes: Readonly<JsonObject>;
}

/** The entries in one reply of `get_entries`, so that parsing it does not hold up the flows. */
const DETAILS_AT_ONCE = 500;

function entryOf(listed: unknown): RegisteredEntity[] {
  if (!isObject(listed) || typeof listed.id !== 'string' || typeof listed.entity_id !== 'string') return [];
  const { entity_category: category, created_at: createdAt } = listed;
  const entry: RegisteredEntity = {
    id: listed.id,
    entityId: listed.entity_id,
    uniqueId: asText(listed.unique_id) ?? '',
    platform: asText(listed.platform),
    deviceId: asText(listed.device_id),
    areaId: asText(listed.area_id),
    name: asText(listed.name),
    originalName: asText(listed.original_name),
    hasEntityName: listed.has_entity_name === true,
    translationKey: asText(listed.translation_key),
    category: category === 'config' || category === 'diagnostic' ? category : undefined,
    isDisabled: Boolean(listed.disabled_by),
    isHidden: Boolean(listed.hidden_by),
    createdAt: typeof createdAt === 'number' ? createdAt : 0,
  };
  return [entry];
}

function detailsOf(extended: JsonObject): EntityDetails {
  const originalClass = asText(extended.original_device_class);
  const capabilities = isObject(extended.capabilities) ? extended.capabilities : {};
  return { originalClass, attributes: { ...capabilities, device_class: extended.device_class ?? originalClass } };
}

export class EntityRegistry {
  byId = new Map<string, RegisteredEntity>();
  byEntityId = new Map<string, RegisteredEntity>();
  /** Whether an entry has changed since the last listing. */
  isStale = true;
  /** By registry id. Undefined where Home Assistant would not tell. */
  private readonly details = new Map<string, EntityDetails | undefined>();

  constructor(private readonly socket: ApiSocket) {}

  async refresh(signal: AbortSignal): Promise<void> {
    if (!this.isStale) return;
    await this.socket.request({ type: 'config/entity_registry/list' }, signal, (listed) => {
      const entries = toArray(listed).flatMap(entryOf);
      this.byId = new Map(entries.map((entry) => [entry.id, entry]));
      this.byEntityId = new Map(entries.map((entry) => [entry.entityId, entry]));
      this.isStale = false;
    });
  }

  /** Takes the data of an `entity_registry_updated`. Gives the entry that it is about, if that is listed. */
  apply(change: unknown): RegisteredEntity | undefined {
    const entityId = asText(getMember(change, 'entity_id')) ?? '';
    const entry = this.byEntityId.get(asText(getMember(change, 'old_entity_id')) ?? entityId);
    this.isStale = true;
    if (!entry) return undefined;
    this.details.delete(entry.id);
    // At once, since another entity may take the old name.
    this.byEntityId.delete(entry.entityId);
    if (getMember(change, 'action') === 'remove') this.byId.delete(entry.id);
    else this.byEntityId.set((entry.entityId = entityId), entry);
    return entry;
  }

  /** Gives the details by registry id, and asks only for those that are new or have changed. */
  async detailsOf(
    entries: readonly RegisteredEntity[],
    signal: AbortSignal,
  ): Promise<ReadonlyMap<string, EntityDetails | undefined>> {
    const found = new Map(this.details);
    const store = (id: string, details: EntityDetails | undefined): void => {
      found.set(id, details);
      this.details.set(id, details);
    };
    const lacking = entries.filter(({ id }) => !found.has(id));
    for (let start = 0; start < lacking.length; start += DETAILS_AT_ONCE) {
      const part = lacking.slice(start, start + DETAILS_AT_ONCE);
      const command = { type: 'config/entity_registry/get_entries', entity_ids: part.map(({ entityId }) => entityId) };
      const onResult = (result: unknown): void => {
        for (const extended of Object.values(isObject(result) ? result : {}))
          if (isObject(extended)) store(String(extended.id), detailsOf(extended));
      };
      await this.socket.request(command, signal, onResult).catch((error) => {
        unlessRefused(error);
        for (const { id } of part) store(id, undefined);
      });
    }
    return found;
  }
}
