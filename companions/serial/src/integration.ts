// This is loaded with Node-RED, so it leaves the library for its first use.
import type { Integration } from '@thingwire/node-red-wot';

export const integration: Integration = {
  name: 'serial',
  apiVersion: 3,
  openSerialPort: (settings) => (require('./port') as typeof import('./port')).openPort(settings),
};
