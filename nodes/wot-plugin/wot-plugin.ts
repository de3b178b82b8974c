// Runs from Node-RED's start, so that Things are found and offered before any flow exists.
import type { NodeAPI } from 'node-red';
import { checkNames, type DiscoverySettings } from '../../src/discovery/settings';
import { configureLimits } from '../../src/limits';
import { getMember } from '../../src/support/json';
import { registerAdminRoutes } from '../admin/routes';
import { services } from '../runtime/services';
import { serveWebhooks } from '../runtime/webhook-route';

interface WotSettings extends DiscoverySettings {
  limits?: Record<string, unknown>;
}

export = (RED: NodeAPI): void => {
  const settings = (getMember(RED.settings, 'wot') ?? {}) as WotSettings;
  const warn = (text: string): void => RED.log.warn(`[wot] ${text}`);
  checkNames('wot', settings, ['mdns', 'sources', 'publicUrl', 'limits'], warn);
  configureLimits(settings.limits ?? {}).forEach(warn);
  (RED as NodeAPI & { plugins: { registerPlugin(id: string, definition: object): void } }).plugins.registerPlugin(
    'wot-plugin',
    { type: 'wot' },
  );
  registerAdminRoutes(RED);
  serveWebhooks(RED);
  services(RED).discovery.start(settings);
};
