import { byId } from '../editor/dom';
import { defineInteraction, outputDefaults, type OutputFields } from '../editor/interaction/define-interaction';

defineInteraction<OutputFields & { partial: boolean | string }>('read', {
  inputs: 1,
  outputs: 1,
  defaults: { ...outputDefaults(), partial: { value: true } },
  open(node, rows) {
    // The default is for new nodes. One that was saved without the field reads all or nothing.
    byId<HTMLInputElement>('node-input-partial').checked = String(node.partial) === 'true';
    const showRow = (): void => void (byId('wot-partial-row').hidden = ['name', 'semantic'].includes(rows.target.type));
    showRow();
    return { close: rows.changed.add(showRow) };
  },
});
