import { climate } from './climate';
import { button, number, relay, select, text } from './controls';
import { cover, valve } from './covers';
import type { EsphomeDomain } from './domain';
import { event } from './event';
import { fan } from './fan';
import { light } from './light';
import { lock } from './lock';
import { binarySensor, sensor, textSensor } from './sensors';
import { userAction } from './user-action';

/** In the order of a TD, where a flow that selects by type takes the first match. */
export const domains: readonly EsphomeDomain[] = [
  light,
  fan,
  relay,
  cover,
  valve,
  climate,
  lock,
  sensor,
  binarySensor,
  textSensor,
  number,
  select,
  text,
  button,
  event,
  userAction,
];

/** By the type of their listing. */
export const unsupportedDomains: ReadonlyMap<number, string> = new Map([
  [43, 'camera'],
  [55, 'siren'],
  [63, 'media_player'],
  [94, 'alarm_control_panel'],
  [100, 'date'],
  [103, 'time'],
  [112, 'datetime'],
  [116, 'update'],
  [132, 'water_heater'],
  [135, 'infrared'],
  [148, 'radio_frequency'],
]);
