import type { Dialog } from '../define-node';
import { byId } from '../dom';
import { optInBox } from './opt-in-box';
import { standardUnitOf } from './standard-units';
import { chosen, keysOf, type TargetFields } from './target';
import type { TargetRows } from './target-rows';

export function unitsDefaults(): Editor.Definition<Required<Pick<TargetFields, 'standardUnits'>>>['defaults'] {
  return { standardUnits: { value: false } };
}

/** Shows the box where it can matter, and ticks it when a node that has the field comes to choose by type. */
export function unitsRow(node: Editor.Node<TargetFields>, rows: TargetRows): Dialog {
  const { target } = rows;
  const box = optInBox(node, 'standardUnits');
  let followsType = node.standardUnits === false && target.type !== 'semantic';

  const mayMatter = (): boolean => {
    if (target.type === 'semantic') return standardUnitOf(keysOf(target)) !== undefined;
    if (!target.view || target.type === 'msg') return true;
    return chosen(target).some(({ types }) => standardUnitOf(types));
  };
  const show = (): void => {
    if (followsType) box.checked = target.type === 'semantic';
    byId('wot-units-row').hidden = !mayMatter();
    rows.useStandardUnits(box.checked);
  };
  box.addEventListener('change', () => {
    followsType = false;
    show();
  });
  show();
  return { close: rows.changed.add(show) };
}
