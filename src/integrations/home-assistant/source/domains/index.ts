// The bits of `supported_features` in this folder are the `EntityFeature` flags of homeassistant/components/<domain>.
import { domainOf, type EntityDomain, stateText } from '../domain';
import { humidifier, mediaPlayer, update, vacuum } from './appliances';
import { automation, button, event, inputButton, scene, script } from './automation';
import { climate, weather } from './climate';
import { cover, valve } from './covers';
import { fan, light, relay, toggle } from './lights';
import { alarmPanel, lock, presence, siren } from './security';
import { binarySensor, counter, dateTime, inputDateTime, number, select, sensor, text } from './values';

const otherDomain: EntityDomain = { namesake: 'state', properties: { state: stateText('State') } };

/** A device's main function comes before its settings and readings. */
const DOMAINS = new Map<string, EntityDomain>([
  ['light', light],
  ['fan', fan],
  ['cover', cover],
  ['valve', valve],
  ['lock', lock],
  ['climate', climate],
  ['switch', relay],
  ['humidifier', humidifier],
  ['media_player', mediaPlayer],
  ['vacuum', vacuum],
  ['alarm_control_panel', alarmPanel],
  ['siren', siren],
  ['weather', weather],
  ['event', event],
  ['binary_sensor', binarySensor],
  ['sensor', sensor],
  ['person', presence],
  ['device_tracker', presence],
  ['input_boolean', toggle],
  ['number', number],
  ['input_number', number],
  ['counter', counter],
  ['select', select],
  ['input_select', select],
  ['text', text],
  ['input_text', text],
  ['date', dateTime('date')],
  ['time', dateTime('time')],
  ['datetime', dateTime('datetime')],
  ['input_datetime', inputDateTime],
  ['button', button],
  ['input_button', inputButton],
  ['scene', scene],
  ['script', script],
  ['automation', automation],
  ['update', update],
]);
const RANKS = new Map([...DOMAINS.keys()].map((name, rank) => [name, rank]));

export const domainFor = (entityId: string): EntityDomain => DOMAINS.get(domainOf(entityId)) ?? otherDomain;

export const rankOf = (entityId: string): number => RANKS.get(domainOf(entityId)) ?? RANKS.size;
