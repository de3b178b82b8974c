import { defineInteraction } from '../editor/interaction/define-interaction';

defineInteraction('cancel', { inputs: 1, outputs: 1, defaults: {} });
