import type { Integration } from '@thingwire/node-red-wot';

export const integration: Integration = { name: 'serial', apiVersion: 3 };
