// Something that the user should attend to, with the button that does it.
import { mayWrite } from '../api';
import { type Child, deviceText, el, note, notify } from '../dom';
import { applySource } from './deploy-source';
import { buttonRow, smallButton, text } from './page';
import { sourceStatus } from './status';

export function notice(heading: string, body: Child[], label: string, onClick: (() => void) | undefined): HTMLElement {
  const action = mayWrite() && onClick && buttonRow(smallButton(label, onClick));
  return el('div', { class: 'wot-notice' }, note('warning', el('b', {}, heading)), ...body, action);
}

/** The addresses that credentials would go to. */
export function moveNotice(addresses: string[], accept: (() => void) | undefined): HTMLElement {
  const items = addresses.map((address) => el('li', {}, el('code', { dir: 'ltr' }, deviceText(address))));
  const body = [el('ul', {}, ...items), el('p', {}, text('moved.warning'))];
  return notice(text('moved.title'), body, text('moved.accept'), accept);
}

export function movedSourceNotice(id: string | undefined): Child {
  const url = sourceStatus(id)?.moved;
  const node = RED.nodes.node(id ?? '');
  if (!url || node?.url === url) return undefined;
  const accept = async (): Promise<void> => {
    if (await applySource({ node, fields: { url } })) notify('success', text('moved.followed'));
  };
  return moveNotice([url], node && (() => void accept()));
}
