// Keeps the palette in step with the discovered Things, the configured ones and the user's choice.
import { Listeners } from '../../../src/support/listeners';
import { groupByDevice } from '../../admin/duplicates';
import type { DeviceSighting, KnownThingView, PaletteSelection } from '../../admin/view-model';
import { api } from '../api';
import { configuredThingsChanged, fieldsOf, thingNodes, viewOf, withoutRepeats } from '../configured-things';
import { deviceLabel } from '../dom';
import { knownThings, knownThingsChanged } from '../known-things';
import { type OfferedThing, type NodeOperation, operationsOf } from '../operations';
import { serially } from '../serially';
import { labelCategory, placeCategory } from './categories';
import { presetFor } from './entries';
import { isDragging, presetsAreSupported, showPreset, startPresets, withdrawPreset } from './presets';

/** A limit that also holds for the user's own choices. Above it, quick-add takes seconds to open. */
const MOST_ENTRIES = 1000;
/** A Thing with more entries arrives folded even if it is the only one. */
const MOST_UNFOLDED = 30;
/** The ms of work after which the event loop is yielded. */
const SLICE = 25;

interface Category {
  thing: OfferedThing;
  operations: NodeOperation[];
}

/** Emitted when `isInPalette` may have new answers. */
export const paletteChanged = new Listeners();

let selection: PaletteSelection | undefined;
let discovered: KnownThingView[] = [];
const shown = new Map<string, { thing: OfferedThing; types: string[] }>();

export function isInPalette(thingId: string): boolean {
  return shown.has(thingId);
}

/** Remembered by the runtime, for every editor. */
export async function chooseForPalette(id: string, wanted: boolean): Promise<void> {
  await api('palette', { id, shown: wanted });
}

/** By key: the Thing's id, and for further wot-things made from the same TD also their own. */
function candidates(): Map<string, OfferedThing> {
  const things = new Map<string, OfferedThing>();
  for (const node of withoutRepeats(thingNodes().filter(({ d }) => !d))) {
    const view = viewOf(node);
    if (!view) continue;
    const thing = { view: node.name ? { ...view, title: node.name } : view, fields: fieldsOf(node), node: node.id };
    things.set(things.has(view.id) ? `${view.id} ${node.id}` : view.id, thing);
  }
  for (const thing of discovered) if (!things.has(thing.view.id)) things.set(thing.view.id, thing);
  return things;
}

/** The keys of the Things that give way to another, which is the same device. */
function outranked(things: Map<string, OfferedThing>, twins: DeviceSighting[]): Set<string | undefined> {
  const sourcesOf = new Map(
    [...discovered.map(({ view, sources }) => ({ ...view, sources })), ...twins].map(({ id, sources }) => [
      id,
      sources,
    ]),
  );
  const sightings = [...things].map(([key, { view, fields, node }]) => {
    const sources = [...(sourcesOf.get(view.id) ?? []), ...(fields.source ? [fields.source] : [])];
    return { ...view, key, sources, isInFlow: node !== undefined };
  });
  const groups = groupByDevice<DeviceSighting & { key?: string }>([
    ...sightings,
    ...twins.filter(({ id }) => !things.has(id)),
  ]);
  return new Set([...groups].flatMap(([each, [first]]) => (each === first ? [] : each.key)));
}

function isInstalled(type: string): boolean {
  return RED.nodes.getNodeSet(RED.nodes.getType(type)?.set?.id ?? '')?.enabled === true;
}

/** The user's choices come first, then configured Things, then discovered ones while there is room. */
function wantedCategories({ choices, twins, capacity }: PaletteSelection): Map<string, Category> {
  const choice = new Map(choices);
  const isChosen = ({ view }: OfferedThing): boolean => choice.get(view.id) === true;
  const all = candidates();
  const hidden = outranked(all, twins);
  const things = [...all].filter(([key, { view }]) => choice.get(view.id) ?? !hidden.has(key));
  const wanted = new Map<string, Category>();
  let entries = 0;
  for (const [key, thing] of things.sort(([, a], [, b]) => Number(isChosen(b)) - Number(isChosen(a)))) {
    const offered = operationsOf(thing.view).filter(({ verb }) => isInstalled(`wot-${verb}`));
    const operations = offered.slice(0, capacity);
    if (operations.length === 0 || entries + operations.length > (isChosen(thing) ? MOST_ENTRIES : capacity)) continue;
    entries += operations.length;
    wanted.set(key, { thing, operations });
  }
  return wanted;
}

let sliceStart = 0;

async function yieldIfDue(): Promise<void> {
  while (isDragging() || performance.now() - sliceStart > SLICE) {
    await new Promise((resolve) => setTimeout(resolve, isDragging() ? 100 : 0));
    sliceStart = performance.now();
  }
}

async function showCategory(key: string, { thing, operations }: Category, isAlone: boolean): Promise<void> {
  const isCrowded = !isAlone || operations.length > MOST_UNFOLDED;
  const presets = operations.map((operation) => presetFor(key, thing, operation));
  const types = presets.map(({ type }) => type);
  const gone = shown.get(key)?.types.filter((type) => !types.includes(type)) ?? [];
  for (const preset of presets) {
    await yieldIfDue();
    showPreset(preset);
    if (preset !== presets[0]) continue;
    labelCategory(preset.category, deviceLabel(thing.view.title, 80));
    if (!shown.has(key)) placeCategory(preset.category, { isCrowded });
  }
  gone.forEach(withdrawPreset);
  shown.set(key, { thing, types });
}

function isShown(key: string, { thing, operations }: Category): boolean {
  const now = shown.get(key);
  if (now?.types.length !== operations.length || now.thing.node !== thing.node) return false;
  return now.thing.view.affordances === thing.view.affordances && now.thing.view.title === thing.view.title;
}

const draw = serially(async () => {
  await yieldIfDue();
  if (!selection) return;
  const wanted = wantedCategories(selection);
  for (const [key, { types }] of shown) {
    if (wanted.has(key)) continue;
    await yieldIfDue();
    types.forEach(withdrawPreset);
    shown.delete(key);
  }
  for (const [key, category] of wanted)
    if (!isShown(key, category)) await showCategory(key, category, wanted.size === 1);
  paletteChanged.emit();
});

const load = serially(async () => {
  try {
    const loaded = await api<PaletteSelection>('palette');
    discovered = await knownThings(loaded.ids);
    selection = loaded;
    draw();
  } catch {
    // The editor itself reports that Node-RED is unreachable. The palette loads again when the socket reconnects.
  }
});

/** Where a later Node-RED lacks what entries need, the palette stays as it is, and the sidebar still has them all. */
export function startPalette(): void {
  if (!presetsAreSupported()) return;
  startPresets();
  knownThingsChanged.add(load);
  configuredThingsChanged.add(draw);
  RED.events.on('nodes:change', (node) => node.type === 'wot-thing' && draw());
  // Entries come and go with the real types, which Manage palette may install, disable or remove.
  for (const change of ['type-added', 'set-enabled', 'set-disabled', 'set-removed'])
    RED.events.on(`registry:node-${change}`, draw);
  load();
}
