import { defineInteraction, outputDefaults } from '../editor/interaction/define-interaction';

defineInteraction('read', { inputs: 1, outputs: 1, defaults: outputDefaults() });
