// What service calls do to a state. Those that are not listed succeed and change nothing.
import type { JsonObject } from '../../../src/support/json';
import type { ListedState } from './installation';

type ServiceEffect = (data: JsonObject, current: ListedState) => readonly [state: string, attributes?: JsonObject];

const LIGHT_OFF = ['off', { brightness: null, rgb_color: null, color_temp_kelvin: null }] as const;

const lightOn: ServiceEffect = (data, { attributes }) =>
  data.brightness === 0 ? LIGHT_OFF : ['on', { brightness: attributes.brightness ?? 255, ...data }];

const moveTo = (position: unknown): ReturnType<ServiceEffect> => [
  position === 0 ? 'closed' : 'open',
  { current_position: position },
];

/** By `domain.service`, or by the service alone. */
const EFFECTS = new Map<string, ServiceEffect>([
  ['light.turn_on', lightOn],
  ['light.turn_off', () => LIGHT_OFF],
  ['light.toggle', (data, current) => (current.state === 'on' ? LIGHT_OFF : lightOn(data, current))],
  ['scene.turn_on', () => [new Date().toISOString()]],
  ['press', () => [new Date().toISOString()]],
  ['turn_on', (data) => ['on', data]],
  ['turn_off', () => ['off']],
  ['toggle', (_data, { state }) => [state === 'on' ? 'off' : 'on']],
  ['set_percentage', (data) => [data.percentage === 0 ? 'off' : 'on', data]],
  ['lock', () => ['locked']],
  ['unlock', () => ['unlocked']],
  ['open_cover', () => moveTo(100)],
  ['close_cover', () => moveTo(0)],
  ['set_cover_position', ({ position }) => moveTo(position)],
  ['set_temperature', (data, { state }) => [state, data]],
  ['set_hvac_mode', ({ hvac_mode: mode }) => [String(mode)]],
  ['set_value', ({ value }) => [String(value)]],
  ['select_option', ({ option }) => [String(option)]],
]);

export function effectOf(domain: string, service: string): ServiceEffect | undefined {
  return EFFECTS.get(`${domain}.${service}`) ?? EFFECTS.get(service);
}
