import type { NodeAPI } from 'node-red';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-write', (node, fields, { RequestNode, describeOn, valueSource }) => {
    const withValue = valueSource(RED, node, fields);
    new RequestNode(RED, node, fields, { kind: 'property', verb: 'write' }, async ({ thing, target, msg, options }) => {
      const { info } = await withValue(msg, (value) =>
        typeof target === 'string'
          ? thing.writeProperty(target, value, options)
          : thing.writeProperties(target, value, options),
      );
      return describeOn(msg, info);
    });
  });
