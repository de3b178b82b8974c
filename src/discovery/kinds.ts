import { topicUrl } from '../support/broker-address';
import type { StartSource } from './source';
import { webUrl, withScheme } from './urls';

interface Kind {
  /** Makes the URL that the source works with out of what was typed. It never throws. */
  complete(typed: string): string;
  /** Called when the first source of the kind starts. */
  load(): StartSource;
}

const crawler = (): typeof import('./crawler') => require('./crawler') as typeof import('./crawler');

/** The kinds of `wot-source`. */
export const kinds: ReadonlyMap<string, Kind> = new Map<string, Kind>([
  ['directory', { complete: webUrl, load: () => crawler().startDirectory }],
  ['url', { complete: webUrl, load: () => crawler().startUrl }],
  [
    'folder',
    { complete: (typed) => typed, load: () => (require('./folder') as typeof import('./folder')).startFolder },
  ],
  [
    'coap',
    {
      complete: (typed) => withScheme(typed, 'coap'),
      load: () => (require('./coap/source') as typeof import('./coap/source')).startCoap,
    },
  ],
  [
    'mqtt',
    { complete: topicUrl, load: () => (require('./mqtt/retained') as typeof import('./mqtt/retained')).startRetained },
  ],
  [
    'zigbee2mqtt',
    {
      complete: topicUrl,
      load: () => (require('./mqtt/zigbee2mqtt') as typeof import('./mqtt/zigbee2mqtt')).startZigbee2mqtt,
    },
  ],
]);
