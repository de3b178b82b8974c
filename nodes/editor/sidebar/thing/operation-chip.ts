// An operation as a small node, to drag onto the canvas. A click or Enter adds it below what is there.
import { addToFlow, operationNode } from '../../add-to-flow';
import { button, el } from '../../dom';
import { addToFreePlace } from '../../generators/layout';
import { t } from '../../messages';
import { affordanceLabel, type OfferedThing, type NodeOperation, operationLabel } from '../../operations';
import { text } from '../page';

const GRID = 20;

function dropAt(thing: OfferedThing, operation: NodeOperation, clientX: number, clientY: number): void {
  const chart = document.elementFromPoint(clientX, clientY)?.closest('#red-ui-workspace-chart');
  const canvas = chart?.querySelector('.red-ui-workspace-chart-background');
  if (!canvas) return;
  const { left, top } = canvas.getBoundingClientRect();
  const snap = (pixels: number): number => Math.max(2, Math.round(pixels / RED.view.scale() / GRID)) * GRID;
  const [x, y] = [snap(clientX - left), snap(clientY - top)];
  addToFlow(thing, (id) => [operationNode(operation, id, x, y)]);
}

/** `thing` is asked at each use, since the Thing may have got a wot-thing in the meantime. */
export function operationChip(thing: () => OfferedThing, operation: NodeOperation): HTMLElement {
  const { verb, affordance } = operation;
  const label = operationLabel(verb, affordanceLabel(thing().view, affordance));
  const style = `background-color: ${RED.nodes.getType(`wot-${verb}`)?.color}`;
  const title = `${t(`common.purpose.${verb}`)} ${text('dragHint')}`;
  const add = (): void => {
    addToFreePlace(thing(), (id) => [[[operationNode(operation, id)]]]);
    chip.focus();
  };
  const chip = button(
    { class: 'wot-chip', style, title, 'aria-label': text('addNode', { label }) },
    add,
    operationLabel(verb, ''),
  );
  $(chip).draggable({
    // By default a button cannot be dragged.
    cancel: '',
    distance: 4,
    appendTo: '#red-ui-editor',
    containment: 'window',
    scroll: false,
    cursorAt: { left: 50, top: 15 },
    helper: () => el('div', { class: 'wot-chip wot-chip-dragged', style }, label),
    stop: ({ clientX = 0, clientY = 0 }) => dropAt(thing(), operation, clientX, clientY),
  });
  return chip;
}
