import { byId } from '../editor/dom';
import { defineInteraction, outputDefaults, type OutputFields } from '../editor/interaction/define-interaction';
import { optInBox } from '../editor/interaction/opt-in-box';
import { unitsDefaults, unitsRow } from '../editor/interaction/units-row';

defineInteraction<OutputFields & { partial: boolean | string }>('read', {
  inputs: 1,
  outputs: 1,
  defaults: { ...outputDefaults(), ...unitsDefaults(), partial: { value: true } },
  open(node, rows) {
    optInBox(node, 'partial');
    const showRow = (): void => void (byId('wot-partial-row').hidden = ['name', 'semantic'].includes(rows.target.type));
    showRow();
    return [{ close: rows.changed.add(showRow) }, unitsRow(node, rows)];
  },
});
