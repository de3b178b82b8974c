import { defineInteraction, outputDefaults, type OutputFields } from '../editor/interaction/define-interaction';
import { valueDefaults, type ValueFields, valueRows } from '../editor/interaction/value-rows';
import { messagesOf } from '../editor/messages';

defineInteraction<ValueFields & OutputFields & { wait: boolean }>('invoke', {
  inputs: 1,
  outputs: 2,
  outputLabels: (index) => messagesOf('wot-invoke')(index === 0 ? 'result' : 'status'),
  defaults: { ...valueDefaults('invoke'), wait: { value: true }, ...outputDefaults() },
  open: valueRows,
});
