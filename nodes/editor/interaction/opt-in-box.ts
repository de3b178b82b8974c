import { byId } from '../dom';

/** The checkbox of a field whose default is only for new nodes. In a node that was saved without it, it is off. */
export function optInBox<Fields>(node: Fields, field: keyof Fields & string): HTMLInputElement {
  const box = byId<HTMLInputElement>(`node-input-${field}`);
  box.checked = String(node[field]) === 'true';
  return box;
}
