import { defineInteraction } from '../editor/interaction/define-interaction';
import { valueDefaults, type ValueFields, valueRows } from '../editor/interaction/value-rows';

defineInteraction<ValueFields>('write', { inputs: 1, outputs: 1, defaults: valueDefaults('write'), open: valueRows });
