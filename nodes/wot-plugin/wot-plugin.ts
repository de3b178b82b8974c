// Runs from Node-RED's start, so that Things are found and offered before any flow exists.
import { resolve } from 'node:path';
import type { NodeAPI } from 'node-red';
import { checkNames, type DiscoverySettings } from '../../src/discovery/settings';
import { configureLimits } from '../../src/limits';
import { DEFAULT_HEARTBEAT, livenessDefaults } from '../../src/net/liveness';
import { asText, getMember, toArray } from '../../src/support/json';
import { storage } from '../../src/support/storage';
import { registerAdminRoutes } from '../admin/routes';
import { secretsInAddress } from '../runtime/address-secrets';
import { durationField } from '../runtime/fields';
import { hideSecrets } from '../runtime/hidden-secrets';
import { followPlugins, pluginsOf } from '../runtime/plugins';
import { services } from '../runtime/services';
import { serveWebhooks } from '../runtime/webhook-route';

interface WotSettings extends DiscoverySettings {
  limits?: Record<string, unknown>;
  heartbeat?: unknown;
  storageFolder?: unknown;
}

function configureHeartbeat(setting: unknown, warn: (text: string) => void): void {
  const heartbeat = durationField(setting);
  if (setting !== undefined && heartbeat === undefined)
    warn(`wot.heartbeat must be a number of ms, or 0 for never. ${DEFAULT_HEARTBEAT} is used.`);
  livenessDefaults.heartbeat = heartbeat ?? DEFAULT_HEARTBEAT;
}

function configureStorage({ settings }: NodeAPI, setting: unknown, warn: (text: string) => void): void {
  const [chosen, userDir] = [asText(setting), asText(getMember(settings, 'userDir'))];
  if (setting !== undefined && !chosen) warn('wot.storageFolder must be the path of a folder. It is ignored.');
  storage.folder = chosen || userDir ? resolve(userDir ?? '', chosen || 'thingwire') : undefined;
  storage.isReadOnly = !chosen && Boolean(getMember(settings, 'readOnly'));
}

export = (RED: NodeAPI): void => {
  const settings = (getMember(RED.settings, 'wot') ?? {}) as WotSettings;
  const warn = (text: string): void => RED.log.warn(`[wot] ${text}`);
  checkNames('wot', settings, ['mdns', 'sources', 'publicUrl', 'limits', 'heartbeat', 'storageFolder'], warn);
  configureStorage(RED, settings.storageFolder, warn);
  configureHeartbeat(settings.heartbeat, warn);
  configureLimits(settings.limits ?? {}).forEach(warn);
  pluginsOf(RED).registerPlugin('wot-plugin', { type: 'wot', onremove: followPlugins(RED) });
  registerAdminRoutes(RED);
  serveWebhooks(RED);
  // Their URLs are in no flow, and may have been put together from process.env.
  for (const source of toArray(settings.sources))
    hideSecrets(RED, secretsInAddress(asText(getMember(source, 'url')) ?? ''));
  services(RED).discovery.start(settings);
};
