import { integration } from './integration';

/** The part of Node-RED's API that is used. */
interface PluginHost {
  readonly plugins: { registerPlugin(id: string, definition: object): void };
}

module.exports = (RED: PluginHost): void =>
  RED.plugins.registerPlugin('wot-serial', { type: 'wot-integration', integration });
