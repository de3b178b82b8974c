// What a Thing's page asks the user to attend to: a move, a changed TD, missing credentials.
import type { Inspection, Move, TdChange, TdCopy } from '../../../admin/sidebar/view-model';
import { ensureThingNode } from '../../add-to-flow';
import type { ThingNode } from '../../configured-things';
import { type Child, deviceText, el, notify } from '../../dom';
import type { OfferedThing } from '../../operations';
import { editConfigNode } from '../add/config-node';
import { moveNotice, notice } from '../notice';
import { ask, text } from '../page';

function takeCopy(node: ThingNode, { td, url = node.url, thingId }: TdCopy): void {
  editConfigNode(node, { td, url, thingId: node.thingId || (thingId ?? '') });
}

export function movedNotice(node: ThingNode, move: Move): HTMLElement {
  const accept = async (): Promise<void> => {
    const { td, url, thingId, problem } = await ask<TdCopy>('accept-move', { node: node.id, move });
    if (td === undefined) return notify('error', problem?.message);
    // Otherwise the next start of the flow would go back to the old address.
    takeCopy(node, { td, url, thingId });
    notify('success', text('moved.accepted'));
  };
  return moveNotice(move.origins, () => void accept());
}

function changeLine({ path, before, after }: TdChange): HTMLElement {
  const kind = before === undefined ? 'added' : after === undefined ? 'removed' : 'changed';
  const isAffordance = path.length === 2 && ['properties', 'actions', 'events'].includes(path[0] ?? '');
  const value = (tag: 'del' | 'ins', shown: string | undefined): Child =>
    !isAffordance && shown !== undefined && el(tag, {}, deviceText(shown, 120));
  const place = path.flatMap((name, index) => [index > 0 && ' › ', deviceText(name, 40)]);
  return el('li', {}, `${text(`changes.${kind}`)} `, ...place, ' ', value('del', before), ' ', value('ins', after));
}

export function changesNotice(node: ThingNode, newer: NonNullable<Inspection['newer']>): HTMLElement {
  const { changes, count } = newer;
  const more = count > changes.length && el('li', {}, text('andMore', { count: count - changes.length }));
  const list = el('ul', { class: 'wot-changes', tabindex: 0 }, ...changes.map(changeLine), more);
  return notice(text('changes.title'), [list], text('changes.take'), () => takeCopy(node, newer));
}

/** Opens the dialog of the Thing's wot-thing, which is added to the flow if need be. */
export function editThing(thing: ThingNode | OfferedThing): void {
  const { node, undo } = 'view' in thing ? ensureThingNode(thing) : { node: thing, undo: undefined };
  if (undo) {
    RED.history.push(undo);
    RED.nodes.dirty(true);
  }
  RED.editor.editConfig('', node.type, node.id);
}

export function credentialsNotice(label: string, enter: () => void): HTMLElement {
  return notice(text('marks.missing'), [], label, enter);
}
