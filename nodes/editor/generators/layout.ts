// Lays generated nodes out in rows and columns, on a part of the open tab that is free.
import { addToFlow } from '../add-to-flow';
import { notify } from '../dom';
import { t } from '../messages';
import type { OfferedThing } from '../operations';

/** From left to right. A gap keeps a column empty. */
export type LayoutRow = (Editor.FlowNode | undefined)[];
/** Rows that belong together, and share their columns. */
export type RowGroup = LayoutRow[];

const CANVAS = 8000;
const GRID = 20;
const MARGIN = 40;
const ROW_HEIGHT = 60;
const GAP = { column: 40, block: 20, stack: 80 };
/** An imported node starts this wide, and grows to the right once its label is measured. */
const FIRST_WIDTH = 100;

const snap = (pixels: number): number => Math.ceil(pixels / GRID) * GRID;

export function wire(from: Editor.FlowNode, to: Editor.FlowNode, output = 0): void {
  ((from.wires as string[][])[output] ??= []).push(to.id);
}

/** Wires each node of a row to the next. */
export function chain(...row: LayoutRow): LayoutRow {
  const nodes = row.filter((node) => node !== undefined);
  for (const [index, node] of nodes.slice(1).entries()) wire(nodes[index] as Editor.FlowNode, node);
  return row;
}

/** The right and bottom edges of what is on the open tab. */
function occupied(): { right: number; bottom: number } {
  const z = RED.workspaces.active();
  const subflow = RED.nodes.subflow(z);
  const ports = subflow ? [...subflow.in, ...subflow.out, subflow.status ?? []].flat() : [];
  const edges = { right: 0, bottom: 0 };
  const items = [...RED.nodes.filterNodes({ z }), ...RED.nodes.groups(z), ...RED.nodes.junctions(z), ...ports];
  for (const { type, x = 0, y = 0, w = FIRST_WIDTH, h = 30 } of items) {
    const share = type === 'group' ? 1 : 0.5;
    edges.right = Math.max(edges.right, x + w * share);
    edges.bottom = Math.max(edges.bottom, y + h * share);
  }
  return edges;
}

function widthOf(node: Editor.FlowNode | undefined): number {
  const definition = node && RED.nodes.getType(node.type);
  if (!definition) return 0;
  const { _, outputs } = definition;
  return RED.view.calculateNodeDimensions({ outputs, ...node, _def: definition, _ })[0];
}

/** Where each column starts, and last where the blocks end. A heading, alone in its block, spans the columns. */
function columnsOf(blocks: RowGroup[]): number[] {
  const widths: number[] = [];
  for (const row of blocks.flat().filter(({ length }) => length > 1)) {
    row.forEach((node, column) => (widths[column] = Math.max(widths[column] ?? 0, widthOf(node))));
  }
  const starts = [0];
  for (const width of widths) starts.push((starts.at(-1) ?? 0) + (width && snap(width + GAP.column)));
  return starts;
}

/** Stacks the blocks downwards, and starts a new column at the bottom of the canvas. False if they do not fit. */
function place(blocks: RowGroup[], left: number, top: number): boolean {
  const columns = columnsOf(blocks);
  const width = Math.max(columns.at(-1) ?? 0, widthOf(blocks[0]?.[0]?.[0]));
  let [x, y] = [left, top];
  for (const block of blocks) {
    if (y + block.length * ROW_HEIGHT > CANVAS) [x, y] = [x + width + GAP.stack, top];
    if (x + width > CANVAS || y + block.length * ROW_HEIGHT > CANVAS) return false;
    for (const row of block) {
      row.forEach(
        (node, column) => node && Object.assign(node, { x: x + (columns[column] ?? 0) + FIRST_WIDTH / 2, y }),
      );
      y += ROW_HEIGHT;
    }
    y += block.length > 1 ? GAP.block : 0;
  }
  return true;
}

/**
 * Adds the blocks that `build` makes below what the tab holds, or else to its right, with any `configs` that they
 * need, as one undo step. False if nothing was added.
 */
export function addToFreePlace(
  thing: OfferedThing,
  build: (thingNodeId: string) => RowGroup[],
  configs: Editor.FlowNode[] = [],
): boolean {
  let nodes: Editor.FlowNode[] = [];
  let fits = false;
  addToFlow(thing, (id) => {
    const blocks = build(id);
    const { right, bottom } = occupied();
    fits = place(blocks, MARGIN, snap(bottom + MARGIN)) || place(blocks, snap(right + GAP.stack), MARGIN);
    nodes = blocks.flat(2).filter((node) => node !== undefined);
    return fits ? [...configs, ...nodes] : [];
  });
  if (fits) RED.view.reveal(nodes[0]?.id ?? '', false);
  else notify('warning', t(RED.workspaces.isLocked() ? 'generators.locked' : 'generators.noRoom'));
  return fits;
}
