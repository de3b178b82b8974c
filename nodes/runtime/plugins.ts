// Registers the integrations that other packages offer as Node-RED plugins.
import type { NodeAPI } from 'node-red';
import { onIntegrationFault } from '../../src/api/registry';
import { messageOf } from '../../src/errors';
import { getMember } from '../../src/support/json';

const PLUGIN_TYPE = 'wot-integration';

/** A plugin's definition, to which Node-RED has added the name of its package. */
interface IntegrationPlugin {
  readonly module: string;
  readonly integration?: unknown;
}

/** `RED.plugins`, which @types/node-red lacks. */
interface PluginRegistry {
  registerPlugin(id: string, definition: object): void;
  getByType(type: string): readonly IntegrationPlugin[];
}

export function pluginsOf(RED: NodeAPI): PluginRegistry {
  return getMember(RED, 'plugins') as PluginRegistry;
}

/** Keeps the integrations in step with the plugins. Returns the function that stops it, and unregisters them. */
export function followPlugins(RED: NodeAPI): () => void {
  /** For each plugin, the function that unregisters it, or the reason why it was refused. */
  const outcomes = new Map<IntegrationPlugin, (() => void) | string>();

  const add = (plugin: IntegrationPlugin): void => {
    const { registerIntegration } = require('../../src/api/register') as typeof import('../../src/api/register');
    try {
      outcomes.set(plugin, registerIntegration(plugin.integration));
      RED.log.info(`[wot] Added the integration of ${plugin.module}`);
    } catch (error) {
      const reason = messageOf(error);
      if (outcomes.get(plugin) !== reason) RED.log.error(`[wot] Cannot use the plugin of ${plugin.module}: ${reason}`);
      outcomes.set(plugin, reason);
    }
  };

  const update = (plugins: readonly IntegrationPlugin[]): void => {
    for (const [plugin, outcome] of outcomes) {
      if (plugins.includes(plugin)) continue;
      outcomes.delete(plugin);
      if (typeof outcome === 'string') continue;
      outcome();
      RED.log.info(`[wot] Removed the integration of ${plugin.module}`);
    }
    // A refused one is tried again, since the package that had its name may be gone.
    for (const plugin of plugins) if (typeof outcomes.get(plugin) !== 'function') add(plugin);
  };

  const sync = (): void => update(pluginsOf(RED).getByType(PLUGIN_TYPE));
  // Node-RED has no event for a removed plugin. It sends this one after uninstalling any package.
  const onRuntimeEvent = ({ id }: { id: string }): void => void (id === 'node/removed' && sync());
  const stopLogging = onIntegrationFault((text) => RED.log.error(`[wot] ${text}`));
  RED.events.on('registry:plugin-added', sync).on('runtime-event', onRuntimeEvent);
  sync();
  return () => {
    RED.events.off('registry:plugin-added', sync).off('runtime-event', onRuntimeEvent);
    update([]);
    stopLogging();
  };
}
