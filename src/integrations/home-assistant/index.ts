import type { Integration } from '../../index';

export const homeAssistant: Integration = { name: 'home-assistant', apiVersion: 1 };

/** For the wot-homeassistant node, which hands the bridge its Thing and its broker. */
export const loadHomeAssistantBridge = (): typeof import('./bridge').HomeAssistantBridge =>
  (require('./bridge') as typeof import('./bridge')).HomeAssistantBridge;
