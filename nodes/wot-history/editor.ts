import { defineInteraction, outputDefaults } from '../editor/interaction/define-interaction';

defineInteraction('history', { inputs: 1, outputs: 1, defaults: outputDefaults() });
