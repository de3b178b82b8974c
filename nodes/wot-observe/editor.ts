import { defineInteraction, outputDefaults, type OutputFields } from '../editor/interaction/define-interaction';
import { unitsDefaults, unitsRow } from '../editor/interaction/units-row';
import { watchingDefaults, type WatchingFields, watchingRows } from '../editor/interaction/watching-rows';

defineInteraction<WatchingFields & OutputFields & { initial: boolean }>('observe', {
  inputs: 0,
  outputs: 1,
  defaults: { initial: { value: true }, ...watchingDefaults(), ...outputDefaults(), ...unitsDefaults() },
  open(node, rows) {
    watchingRows(node);
    return unitsRow(node, rows);
  },
});
