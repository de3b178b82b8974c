// Palette entries that are no node types of their own: dropped, one becomes a plain node with its fields filled in.
// Only this file and categories.ts use the editor's internals.
import { ensureThingNode, joinLatestUndo } from '../add-to-flow';
import type { OfferedThing } from '../operations';

export interface Preset {
  /** Both end up in HTML and selectors. Only letters and digits, and in `type` hyphens. */
  type: string;
  category: string;
  realType: string;
  affordance: string;
  thing: OfferedThing;
  label: string;
  /** With the Thing's title, for quick-add, which shows no category. */
  fullLabel: string;
  /** More words for the palette's filter. */
  keywords: string;
  tooltip(): HTMLElement;
}

const CHOSEN_THING = Symbol('the Thing of the entry that a node came from');
type PresetNode = Editor.Node & { [CHOSEN_THING]?: OfferedThing | undefined };

/** The editor cannot unregister a type, so a withdrawn entry stays here, with its set disabled. */
const registered = new Map<string, { preset: Preset | undefined; set: Editor.NodeSet }>();

export function presetsAreSupported(): boolean {
  const { nodes, palette, history } = RED;
  const needed = [typeof nodes.addNodeSet, typeof nodes.removeNodeSet, typeof palette.remove, typeof history.replace];
  return needed.every((type) => type === 'function') && $('#red-ui-palette-container').length > 0;
}

/** The editor throws if the entry that is being dragged goes away. */
export function isDragging(): boolean {
  return document.querySelector('.red-ui-palette-node.ui-draggable-dragging') !== null;
}

/** Turns a preset into a plain node. Quick-add also calls it for previews, so it must not change the flow. */
function convertToPlainNode(node: PresetNode): void {
  const preset = registered.get(node.type)?.preset;
  const real = preset && RED.nodes.getType(preset.realType);
  if (!real) return;
  for (const [name, { value }] of Object.entries(real.defaults)) node[name] = structuredClone(value);
  Object.assign(node, { type: preset.realType, _def: real, _: real._, affordance: preset.affordance });
  node[CHOSEN_THING] = preset.thing;
}

function attachThing(node: PresetNode): void {
  // An accepted suggestion is imported, and so arrives here before its `onadd`.
  convertToPlainNode(node);
  const thing = node[CHOSEN_THING];
  if (!thing) return;
  node[CHOSEN_THING] = undefined;
  const { node: config, undo } = ensureThingNode(thing);
  node.thing = config.id;
  config.users?.push(node);
  RED.events.emit('nodes:change', config);
  RED.events.emit('nodes:change', node);
  // The editor records its own step after this event, in the same task.
  if (undo) queueMicrotask(() => joinLatestUndo(undo));
}

/** Quick-add lists recently used types whether or not they are disabled. */
function hideWithdrawnFromQuickAdd(): void {
  const list = $('#red-ui-type-search ol');
  for (const row of list.find('.red-ui-editableList-item-content')) {
    const item = $(row).data('data') as { type?: string } | undefined;
    if (registered.get(item?.type ?? '')?.set.enabled === false) list.editableList('removeItem', item);
  }
}

export function startPresets(): void {
  RED.events.on('nodes:add', attachThing);
  RED.events.on('type-search:open', hideWithdrawnFromQuickAdd);
}

function register(preset: Preset, real: Editor.Definition, module: string): Editor.NodeSet {
  const { type, category } = preset;
  const { color, icon, align, inputs, outputs } = real;
  const set: Editor.NodeSet = { id: `${module}/${type}`, module, name: type, types: [type], enabled: true };
  // Measuring a label is most of what an entry costs, so the palette gets none here, and the browser wraps ours.
  const definition: Editor.Definition = {
    category,
    color,
    icon,
    align,
    inputs,
    outputs,
    defaults: {},
    paletteLabel: '',
  };
  definition.onadd = function () {
    convertToPlainNode(this);
  };
  // Only a type in a node set can be registered. Removing the set as never added keeps it out of Manage palette.
  RED.nodes.addNodeSet(set);
  RED.nodes.registerType(type, definition);
  set.added = false;
  RED.nodes.removeNodeSet(set.id);
  definition.paletteLabel = () => registered.get(type)?.preset?.fullLabel ?? '';
  return set;
}

/** Adds an entry, or brings it up to date. */
export function showPreset(preset: Preset): void {
  const real = RED.nodes.getType(preset.realType);
  if (!real?.set) return;
  const known = registered.get(preset.type);
  const set = known?.set.enabled ? known.set : register(preset, real, real.set.module);
  registered.set(preset.type, { preset, set });
  const entry = $(`#red-ui-palette-${preset.category} [data-palette-type="${preset.type}"]`);
  entry.addClass('wot-preset').attr('data-palette-label', `${preset.fullLabel} ${preset.keywords}`);
  entry.find('.red-ui-palette-label').text(preset.label).removeAttr('dir');
  const popover = entry.data('popover') as { setContent(content: () => HTMLElement): void } | undefined;
  popover?.setContent(() => preset.tooltip());
}

export function withdrawPreset(type: string): void {
  const known = registered.get(type);
  if (!known) return;
  RED.palette.remove(type);
  known.set.enabled = false;
  // An open quick-add list may still offer it.
  if (!$('#red-ui-type-search').is(':visible')) known.preset = undefined;
}
