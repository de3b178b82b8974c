import type { NodeAPI } from 'node-red';
import { booleanField } from '../runtime/fields';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-read', (node, fields, { RequestNode, outputWriter, standardUnitsOf }) => {
    const write = outputWriter(RED, fields);
    const partial = booleanField(fields.partial, false);
    const units = standardUnitsOf(fields);
    new RequestNode(RED, node, fields, { kind: 'property', verb: 'read' }, async ({ thing, target, msg, options }) => {
      const described = thing.thing!;
      if (typeof target === 'string') {
        const output = await thing.readProperty(target, options);
        return write(msg, units ? units.standardValue(described, output) : output);
      }
      const output = await thing.readProperties(target, { ...options, partial });
      return write(msg, units ? units.standardValues(described, output, partial) : output);
    });
  });
