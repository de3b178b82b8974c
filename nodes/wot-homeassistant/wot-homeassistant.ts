import type { NodeAPI } from 'node-red';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(
    RED,
    'wot-homeassistant',
    (node, fields) => {
      const { BridgeNode } = require('./bridge-node') as typeof import('./bridge-node');
      new BridgeNode(RED, node, fields);
    },
    { username: { type: 'text' }, password: { type: 'password' } },
  );
