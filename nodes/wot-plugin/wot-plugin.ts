// Runs from Node-RED's start, so that Things are found and offered before any flow exists.
import type { NodeAPI } from 'node-red';
import { checkNames, type DiscoverySettings } from '../../src/discovery/settings';
import { configureLimits } from '../../src/limits';
import { DEFAULT_HEARTBEAT, livenessDefaults } from '../../src/net/liveness';
import { asText, getMember, toArray } from '../../src/support/json';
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
}

function configureHeartbeat(setting: unknown, warn: (text: string) => void): void {
  const heartbeat = durationField(setting);
  if (setting !== undefined && heartbeat === undefined)
    warn(`wot.heartbeat must be a number of ms, or 0 for never. ${DEFAULT_HEARTBEAT} is used.`);
  livenessDefaults.heartbeat = heartbeat ?? DEFAULT_HEARTBEAT;
}

export = (RED: NodeAPI): void => {
  const settings = (getMember(RED.settings, 'wot') ?? {}) as WotSettings;
  const warn = (text: string): void => RED.log.warn(`[wot] ${text}`);
  checkNames('wot', settings, ['mdns', 'sources', 'publicUrl', 'limits', 'heartbeat'], warn);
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
