import type { StartSource } from './source';

/** The kinds of `wot-source`. Each loads when the first source of its kind starts. */
export const kinds: ReadonlyMap<string, () => StartSource> = new Map([
  ['directory', () => (require('./explorer') as typeof import('./explorer')).startDirectory],
  ['url', () => (require('./explorer') as typeof import('./explorer')).startUrl],
  ['folder', () => (require('./folder') as typeof import('./folder')).startFolder],
  ['coap', () => (require('./coap/source') as typeof import('./coap/source')).startCoap],
  ['mqtt', () => (require('./mqtt/retained') as typeof import('./mqtt/retained')).startRetained],
  ['zigbee2mqtt', () => (require('./mqtt/zigbee2mqtt') as typeof import('./mqtt/zigbee2mqtt')).startZigbee2mqtt],
]);
