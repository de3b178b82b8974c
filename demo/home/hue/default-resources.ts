// A made-up home in the shape of `GET /clip/v2/resource`.
import type { JsonObject } from '../../../src/support/json';

export type SimulatedResource = JsonObject & { id: string; type: string };

const idOf = (number: number): string => `00000000-0000-4000-8000-${String(number).padStart(12, '0')}`;
const linkTo = ({ id, type }: SimulatedResource): JsonObject => ({ rid: id, rtype: type });
const LONG_AGO = '2026-01-01T00:00:00.000Z';

/** An owner with its services, whose ids follow its own. The owner comes first. */
function owner(number: number, members: JsonObject & { type: string }, parts: JsonObject[]): SimulatedResource[] {
  const self = { id: idOf(number), ...members };
  const services = parts.map(
    (part, index) => ({ id: idOf(number + index + 1), owner: linkTo(self), ...part }) as unknown as SimulatedResource,
  );
  return [{ ...self, services: services.map(linkTo) }, ...services];
}

/** `number` is a multiple of 100 that no other device has. */
export function simulatedDevice(
  number: number,
  name: string,
  product: string,
  parts: JsonObject[],
): SimulatedResource[] {
  const address = `02000000${number.toString(16).padStart(8, '0')}`.replace(/..(?!$)/g, '$&:');
  const members = {
    type: 'device',
    metadata: { name, archetype: 'unknown_archetype' },
    identify: {},
    product_data: {
      model_id: 'SIM001',
      manufacturer_name: 'Simulated',
      product_name: product,
      product_archetype: 'unknown_archetype',
      certified: false,
      software_version: '1.0.0',
    },
  };
  return owner(number, members, [...parts, { type: 'zigbee_connectivity', status: 'connected', mac_address: address }]);
}

function colourLight(name: string): JsonObject {
  const effects = ['no_effect', 'candle', 'fire'];
  const gamut = { red: { x: 0.6915, y: 0.3083 }, green: { x: 0.17, y: 0.7 }, blue: { x: 0.1532, y: 0.0475 } };
  return {
    type: 'light',
    metadata: { name, archetype: 'sultan_bulb' },
    mode: 'normal',
    on: { on: true },
    dimming: { brightness: 80, min_dim_level: 0.2 },
    color: { xy: { x: 0.4573, y: 0.41 }, gamut, gamut_type: 'C' },
    color_temperature: { mirek: 370, mirek_valid: true, mirek_schema: { mirek_minimum: 153, mirek_maximum: 500 } },
    effects: { status: 'no_effect', status_values: effects, effect_values: effects },
  };
}

function button(number: number): JsonObject {
  const events = ['initial_press', 'repeat', 'short_release', 'long_release', 'long_press'];
  return { type: 'button', metadata: { control_id: number }, button: { repeat_interval: 800, event_values: events } };
}

function reading(type: string, member: string, value: unknown): JsonObject {
  const report = { [type]: value, changed: LONG_AGO };
  return { type, enabled: true, [member]: { [type]: value, [`${type}_valid`]: true, [`${type}_report`]: report } };
}

export function defaultResources(bridgeId: string): SimulatedResource[] {
  const battery = { type: 'device_power', power_state: { battery_state: 'normal', battery_level: 90 } };
  const bridge = simulatedDevice(100, 'Hue Bridge', 'Bridge', [
    { type: 'bridge', bridge_id: bridgeId, time_zone: { time_zone: 'UTC' } },
  ]);
  const lamp = simulatedDevice(200, 'Sofa lamp', 'Colour lamp', [colourLight('Sofa lamp')]);
  const plug = simulatedDevice(300, 'Fairy lights', 'Smart plug', [
    { type: 'light', metadata: { name: 'Fairy lights', archetype: 'plug' }, mode: 'normal', on: { on: true } },
  ]);
  const sensor = simulatedDevice(400, 'Hall sensor', 'Motion sensor', [
    { ...reading('motion', 'motion', false), sensitivity: { status: 'set', sensitivity: 2, sensitivity_max: 4 } },
    reading('light_level', 'light', 20001),
    reading('temperature', 'temperature', 20.5),
    battery,
  ]);
  const dial = simulatedDevice(500, 'Sofa dial', 'Dial switch', [
    button(1),
    button(2),
    { type: 'relative_rotary' },
    battery,
  ]);
  const group = {
    type: 'grouped_light',
    on: { on: true },
    dimming: { brightness: 80 },
    color: {},
    color_temperature: {},
  };
  const children = [lamp, plug, dial].map(([device]) => linkTo(device!));
  const room = owner(600, { type: 'room', metadata: { name: 'Living room', archetype: 'living_room' }, children }, [
    group,
  ]);
  const home = owner(700, { type: 'bridge_home', children: [room[0]!, sensor[0]!].map(linkTo) }, [group]);
  const scene = (number: number, name: string, brightness: number): SimulatedResource => ({
    id: idOf(number),
    type: 'scene',
    metadata: { name },
    group: linkTo(room[0]!),
    actions: [{ target: linkTo(lamp[1]!), action: { on: { on: true }, dimming: { brightness } } }],
    speed: 0.5,
    auto_dynamic: false,
    status: { active: 'inactive' },
  });
  const smartScene = {
    id: idOf(803),
    type: 'smart_scene',
    metadata: { name: 'Natural light' },
    group: linkTo(room[0]!),
    week_timeslots: [],
    transition_duration: 60000,
    state: 'inactive',
  };
  const scenes = [scene(801, 'Relax', 40), scene(802, 'Read', 100), smartScene];
  return [bridge, lamp, plug, sensor, dial, room, home, scenes].flat();
}
