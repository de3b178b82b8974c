import type { Integration } from '@thingwire/node-red-wot';

export const integration: Integration = { name: 'opcua', apiVersion: 3 };
