import type { NodeAPI } from 'node-red';
import { booleanField } from '../runtime/fields';
import { registerNode } from '../runtime/register';
import type { StartWatch } from '../runtime/watch-node';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-observe', (node, fields, { WatchNode, standardUnitsOf }) => {
    const initial = booleanField(fields.initial, true);
    const start: StartWatch = (thing, select, options, watcher) =>
      thing.observeProperties(select, { ...options, initial }, watcher);
    const convert = standardUnitsOf(fields)?.standardValue;
    new WatchNode(RED, node, fields, { kind: 'property', verb: 'observe' }, start, convert);
  });
