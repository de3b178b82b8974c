import { byId } from '../editor/dom';
import { defineInteraction } from '../editor/interaction/define-interaction';
import { optInBox } from '../editor/interaction/opt-in-box';
import { unitsDefaults, unitsRow } from '../editor/interaction/units-row';
import { valueDefaults, type ValueFields, valueRows } from '../editor/interaction/value-rows';

defineInteraction<ValueFields & { everyMatch: boolean | string }>('write', {
  inputs: 1,
  outputs: 1,
  defaults: { ...valueDefaults('write'), ...unitsDefaults(), everyMatch: { value: true } },
  open(node, rows) {
    optInBox(node, 'everyMatch');
    const showRow = (): void => void (byId('wot-every-match-row').hidden = rows.target.type !== 'semantic');
    showRow();
    return [{ close: rows.changed.add(showRow) }, unitsRow(node, rows), valueRows(node, rows)];
  },
});
