import { defineInteraction, outputDefaults } from '../editor/interaction/define-interaction';

defineInteraction('query', { inputs: 1, outputs: 1, defaults: outputDefaults() });
