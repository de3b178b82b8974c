// What a Home Assistant holds, in the form in which its WebSocket API lists it.
import type { JsonObject } from '../../../src/support/json';

export interface ListedState {
  entity_id: string;
  state: string;
  attributes: JsonObject;
}

export type ListedDevice = JsonObject & { id: string };
export type ListedEntity = JsonObject & { id: string; entity_id: string };

export interface Installation {
  config: JsonObject;
  areas: JsonObject[];
  devices: ListedDevice[];
  entities: ListedEntity[];
  states: ListedState[];
}

export function deviceEntry(id: string, name: string, members: JsonObject = {}): ListedDevice {
  return {
    area_id: null,
    connections: [],
    disabled_by: null,
    entry_type: null,
    id,
    identifiers: [['matter', `deviceid_${id}`]],
    manufacturer: null,
    model: null,
    name_by_user: null,
    name,
    via_device_id: null,
    ...members,
  };
}

export function entityEntry(id: string, entityId: string, members: JsonObject = {}): ListedEntity {
  return {
    area_id: null,
    created_at: 0,
    device_id: null,
    disabled_by: null,
    entity_category: null,
    entity_id: entityId,
    has_entity_name: true,
    hidden_by: null,
    id,
    name: null,
    options: {},
    original_name: null,
    platform: 'matter',
    translation_key: null,
    unique_id: id,
    ...members,
  };
}

const registryId = (digits: string): string => digits.repeat(16);

export const LAMP = { device: registryId('a1'), entity: registryId('b1') };

/** A lamp, a plug that measures, and a lock. */
export function smallInstallation(): Installation {
  const [plug, lock] = [registryId('a2'), registryId('a3')];
  const state = (entity_id: string, state: string, attributes: JsonObject): ListedState => ({
    entity_id,
    state,
    attributes,
  });
  return {
    config: { location_name: 'Home', version: '2026.11.0', state: 'RUNNING', unit_system: { temperature: '°C' } },
    areas: [
      { area_id: 'study', name: 'Study' },
      { area_id: 'hall', name: 'Hall' },
    ],
    devices: [
      deviceEntry(LAMP.device, 'Reading lamp', { area_id: 'study', model: 'Matter bulb' }),
      deviceEntry(plug, 'Printer plug', { area_id: 'study', model: 'Matter plug' }),
      deviceEntry(lock, 'Front door', { area_id: 'hall', model: 'Matter lock' }),
    ],
    entities: [
      entityEntry(LAMP.entity, 'light.reading_lamp', { device_id: LAMP.device }),
      entityEntry(registryId('b2'), 'switch.printer_plug', { device_id: plug }),
      entityEntry(registryId('b3'), 'sensor.printer_plug_power', { device_id: plug, original_name: 'Power' }),
      entityEntry(registryId('b4'), 'lock.front_door', { device_id: lock }),
      entityEntry(registryId('b5'), 'sensor.front_door_battery', {
        device_id: lock,
        original_name: 'Battery',
        entity_category: 'diagnostic',
      }),
    ],
    states: [
      state('light.reading_lamp', 'on', { supported_color_modes: ['brightness'], brightness: 204 }),
      state('switch.printer_plug', 'on', { device_class: 'outlet' }),
      state('sensor.printer_plug_power', '4.5', { device_class: 'power', unit_of_measurement: 'W' }),
      state('lock.front_door', 'locked', { supported_features: 0 }),
      state('sensor.front_door_battery', '80', { device_class: 'battery', unit_of_measurement: '%' }),
    ],
  };
}
