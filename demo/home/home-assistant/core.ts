// The states and registries of a simulated Home Assistant, and the events that their changes fire.
import { EventEmitter } from 'node:events';
import type { JsonObject } from '../../../src/support/json';
import type { Installation, ListedDevice, ListedEntity, ListedState } from './installation';

/** Some of what entities give as `capability_attributes`, which the registry stores. */
const CAPABILITIES =
  /^(supported_color_modes|.*_list|.*_modes|(min|max)(_.*)?|(.*_)?step|options|state_class|event_types)$/;
/** An unavailable entity has these and its capabilities, and no other attributes (helpers/entity.py). */
const ALWAYS_PRESENT = /^(friendly_name|device_class|unit_of_measurement|supported_features)$/;

const pick = (attributes: JsonObject, ...patterns: RegExp[]): JsonObject =>
  Object.fromEntries(Object.entries(attributes).filter(([name]) => patterns.some((pattern) => pattern.test(name))));

export class SimulatedCore extends EventEmitter<{
  state: [entityId: string, before: ListedState | undefined, after: ListedState | undefined];
  event: [type: string, data: JsonObject];
}> {
  readonly data: Omit<Installation, 'states'>;
  readonly states = new Map<string, ListedState>();
  /** By registry id: what only `get_entries` tells. */
  private readonly details = new Map<string, JsonObject>();

  constructor(installation: Installation) {
    super();
    this.setMaxListeners(0);
    const { states, ...data } = structuredClone(installation);
    this.data = data;
    for (const state of states) this.states.set(state.entity_id, state);
    for (const entry of data.entities) this.noteDetails(entry, this.states.get(entry.entity_id)?.attributes);
  }

  extendedEntry(entry: ListedEntity): JsonObject {
    return { aliases: [], device_class: null, original_icon: null, ...this.details.get(entry.id), ...entry };
  }

  /** The attributes are merged into those that it has. */
  setState(entityId: string, state: string, attributes: JsonObject = {}): void {
    const merged = { ...this.states.get(entityId)?.attributes, ...attributes };
    const kept = state === 'unavailable' ? pick(merged, CAPABILITIES, ALWAYS_PRESENT) : merged;
    this.store(entityId, { entity_id: entityId, state, attributes: kept });
  }

  removeState(entityId: string): void {
    this.store(entityId, undefined);
  }

  addDevice(device: ListedDevice): void {
    this.data.devices.push(device);
    this.emit('event', 'device_registry_updated', { action: 'create', device_id: device.id });
  }

  updateDevice(id: string, changes: JsonObject): void {
    Object.assign(
      this.data.devices.find((device) => device.id === id)!,
      changes,
    );
    this.emit('event', 'device_registry_updated', { action: 'update', device_id: id });
  }

  addEntity(entry: ListedEntity, state: string, attributes: JsonObject = {}): void {
    this.data.entities.push(entry);
    this.noteDetails(entry, attributes);
    this.emit('event', 'entity_registry_updated', { action: 'create', entity_id: entry.entity_id });
    this.setState(entry.entity_id, state, attributes);
  }

  /** With `isStateFirst`, the entity hears of a new `entity_id` before the clients do, which can happen too. */
  updateEntity(entityId: string, changes: Partial<ListedEntity>, isStateFirst = false): void {
    const entry = { ...this.takeEntry(entityId), ...changes } as ListedEntity;
    this.data.entities.push(entry);
    const isRenamed = entry.entity_id !== entityId;
    const state = this.states.get(entityId);
    const moveState = (): void => {
      if (isRenamed || entry.disabled_by) this.removeState(entityId);
      if (isRenamed && state) this.setState(entry.entity_id, state.state, state.attributes);
    };
    if (isStateFirst) moveState();
    const data = { action: 'update', entity_id: entry.entity_id, ...(isRenamed && { old_entity_id: entityId }) };
    this.emit('event', 'entity_registry_updated', data);
    if (!isStateFirst) moveState();
  }

  removeEntity(entityId: string): void {
    this.takeEntry(entityId);
    this.emit('event', 'entity_registry_updated', { action: 'remove', entity_id: entityId });
    this.removeState(entityId);
  }

  updateConfig(changes: JsonObject): void {
    Object.assign(this.data.config, changes);
    this.emit('event', 'core_config_updated', {});
  }

  private takeEntry(entityId: string): ListedEntity {
    const index = this.data.entities.findIndex((entry) => entry.entity_id === entityId);
    if (index < 0) throw new Error(`the registry has no ${entityId}`);
    return this.data.entities.splice(index, 1)[0]!;
  }

  private noteDetails({ id }: ListedEntity, attributes: JsonObject = {}): void {
    const capabilities = pick(attributes, CAPABILITIES);
    this.details.set(id, { capabilities, original_device_class: attributes.device_class ?? null });
  }

  private store(entityId: string, after: ListedState | undefined): void {
    const before = this.states.get(entityId);
    if (after) this.states.set(entityId, after);
    else this.states.delete(entityId);
    if (before ?? after) this.emit('state', entityId, before, after);
  }
}
