// The integrations that come with the pack. Nothing else imports from their folders.
import type { Integration } from '../index';
import { esphome } from './esphome';
import { homeAssistant } from './home-assistant';
import { hue } from './hue';
import { shelly } from './shelly';
import { sunspec } from './sunspec';
import { tasmota } from './tasmota';
import { webThingsGateway } from './webthings-gateway';
import { wled } from './wled';
import { zigbee2mqtt } from './zigbee2mqtt';

export { loadHomeAssistantBridge } from './home-assistant';

export const builtInIntegrations: readonly Integration[] = [
  esphome,
  homeAssistant,
  hue,
  shelly,
  sunspec,
  tasmota,
  webThingsGateway,
  wled,
  zigbee2mqtt,
];
