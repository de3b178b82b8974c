import type { NodeAPI } from 'node-red';
import { booleanField } from '../runtime/fields';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-observe', (node, fields, { WatchNode }) => {
    const initial = booleanField(fields.initial, true);
    new WatchNode(RED, node, fields, { kind: 'property', verb: 'observe' }, (thing, select, options, watcher) =>
      thing.observeProperties(select, { ...options, initial }, watcher),
    );
  });
