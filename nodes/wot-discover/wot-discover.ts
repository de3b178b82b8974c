import type { NodeAPI } from 'node-red';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-discover', (node, fields) => {
    const { list, watch } = require('./modes') as typeof import('./modes');
    (fields.mode === 'list' ? list : watch)(RED, node, fields);
  });
