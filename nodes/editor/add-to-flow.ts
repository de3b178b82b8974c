// Makes nodes for a Thing's operations, with the wot-thing that they need, by the editor's public interface.
import { deviceKey, remember, thingNode, type ThingNode, thingNodes, viewOf } from './configured-things';
import { button, deviceLabel, notify } from './dom';
import { t } from './messages';
import type { OfferedThing, NodeOperation } from './operations';

/** A node of any type, with the defaults that the palette would give it. */
export function newNode(type: string, fields: Record<string, unknown>): Editor.FlowNode {
  const defaults = Object.entries(RED.nodes.getType(type)?.defaults ?? {});
  const values = Object.fromEntries(defaults.map(([name, { value }]) => [name, structuredClone(value)]));
  return { ...values, id: RED.nodes.id(), type, ...fields };
}

/** A node for one operation, on the open tab. `thing` is the id of a wot-thing. */
export function operationNode({ verb, affordance }: NodeOperation, thing: string, x = 0, y = 0): Editor.FlowNode {
  return newNode(`wot-${verb}`, { thing, affordance: affordance.name, z: RED.workspaces.active(), x, y, wires: [] });
}

/** The wot-thing for this Thing that the open tab can use, if the flow has one. */
function existingThingNode({ view, node }: OfferedThing): ThingNode | undefined {
  const usable = thingNodes().filter(({ d, z }) => !d && (!z || z === RED.workspaces.active()));
  const own = thingNode(node);
  const isSameThing = (each: ThingNode): boolean =>
    own ? deviceKey(each) === deviceKey(own) : (viewOf(each)?.id ?? each.thingId) === view.id;
  return usable.find(({ id }) => id === node) ?? usable.find(isSameThing);
}

/** Says at once that credentials are missing, which would otherwise show only as an error after the deploy. */
function remindOfCredentials({ view }: OfferedThing, node: ThingNode): void {
  const source = RED.nodes.node(node.source ?? '');
  const mayBorrow = Boolean(source) && source?.kind !== 'folder';
  if (mayBorrow || view.credentials.every(({ optional, fields }) => optional || fields.length === 0)) return;
  const open = (): void => void (thingNode(node.id) && RED.editor.editConfig('', node.type, node.id));
  const enter = button({ class: 'red-ui-button red-ui-button-small' }, open, t('common.enterCredentials'));
  notify('warning', `${t('common.needsCredentials', { thing: deviceLabel(view.title) })} `, enter);
}

/** The Thing's wot-thing. Where it had to be added to the flow, `undo` is the history event that removes it again. */
export function ensureThingNode(thing: OfferedThing): { node: ThingNode; undo?: Editor.HistoryEvent } {
  const existing = existingThingNode(thing);
  if (existing) return { node: existing };
  // A source that was deleted since, or belongs to another tab, would make the node invalid.
  const listedBy = RED.nodes.node(thing.fields.source ?? '');
  const source = listedBy && !listedBy.z ? listedBy.id : '';
  const config = newNode('wot-thing', { ...thing.fields, name: thingNode(thing.node)?.name ?? '', source });
  const undo = { t: 'add', nodes: [config.id], dirty: RED.nodes.dirty() };
  RED.nodes.import([config], { markChanged: true });
  const node = thingNode(config.id) as ThingNode;
  remember(node, { view: thing.view });
  remindOfCredentials(thing, node);
  return { node, undo };
}

/** Makes the latest step of the history and this earlier event one step. */
export function joinLatestUndo(earlier: Editor.HistoryEvent): void {
  const latest = RED.history.peek();
  if (latest) RED.history.replace({ t: 'multi', events: [earlier, latest], dirty: earlier.dirty });
}

/**
 * Imports the nodes that `build` makes for the id of the Thing's wot-thing, adding that too if need be, as one undo
 * step. They stay at their coordinates, or with `followPointer` move with the pointer until the user clicks.
 */
export function addToFlow(
  thing: OfferedThing,
  build: (thingNodeId: string) => Editor.FlowNode[],
  { followPointer = false } = {},
): void {
  if (RED.workspaces.isLocked()) return;
  const { node, undo } = ensureThingNode(thing);
  RED.view.importNodes(build(node.id), { touchImport: !followPointer, notify: false });
  if (undo) joinLatestUndo(undo);
  RED.nodes.dirty(true);
  RED.view.focus();
}
