import { defineInteraction, outputDefaults, type OutputFields } from '../editor/interaction/define-interaction';
import { watchingDefaults, type WatchingFields, watchingRows } from '../editor/interaction/watching-rows';

defineInteraction<WatchingFields & OutputFields & { replay: boolean }>('subscribe', {
  inputs: 0,
  outputs: 1,
  defaults: { replay: { value: false }, ...watchingDefaults(), ...outputDefaults() },
  open: watchingRows,
});
