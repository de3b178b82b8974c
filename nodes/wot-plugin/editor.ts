// The editor's side of the plugin, and the entry of the one bundle that holds all editor code.
import { mayRead } from '../editor/api';
import { followConfiguredThings } from '../editor/configured-things';
import { followIntegrations } from '../editor/integrations';
import { followKnownThings } from '../editor/known-things';
import { startPalette } from '../editor/palette/palette';
import { guardSearchIndex } from '../editor/search-index';
import { startSidebar } from '../editor/sidebar/sidebar';

declare global {
  interface Window {
    /** Each node's HTML file pushes its type, once its template and messages are in the page. */
    thingwireEditors?: Pick<string[], 'push'>;
  }
}

/** What runs once the node types and the flows are there. */
const PARTS = [followKnownThings, followIntegrations, followConfiguredThings, startPalette, startSidebar];

let started = false;

function start(): void {
  if (started || !mayRead()) return;
  started = true;
  for (const startPart of PARTS) startPart();
}

/**
 * Runs each node's editor.ts when its HTML file has arrived. At page load that is after this plugin and before the
 * flows. On an install into an open editor the files come in any order, and the flows were loaded long ago.
 */
export function loadEditors(editors: Record<string, () => void>): void {
  const waiting = window.thingwireEditors ?? [];
  if (!Array.isArray(waiting)) return;
  const push = (...types: string[]): number => {
    for (const type of types) editors[type]?.();
    if (RED.workspaces.active() && RED.nodes.getType('wot-thing')) start();
    return types.length;
  };
  window.thingwireEditors = { push };
  RED.plugins.registerPlugin('wot-plugin', {});
  guardSearchIndex();
  RED.events.on('flows:loaded', () => RED.nodes.getType('wot-thing') && start());
  RED.events.on('login', () => RED.workspaces.active() && start());
  push(...(waiting as string[]));
}
