import type { NodeAPI } from 'node-red';
import type { Output } from '../../src/consumer/interaction';
import { textField } from '../runtime/fields';
import { registerNode } from '../runtime/register';
import type { NodeCall } from '../runtime/request-node';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-write', (node, fields, { RequestNode, describeOn, standardUnitsOf, valueSource }) => {
    const withValue = valueSource(RED, node, fields);
    const units = standardUnitsOf(fields);
    const isByType = textField(fields.affordanceType) === 'semantic';

    const write = ({ thing, target, options }: NodeCall, value: unknown): Promise<Output> => {
      const described = thing.thing;
      if (typeof target === 'string') {
        if (!units || !described) return thing.writeProperty(target, value, options);
        return thing
          .writeProperty(target, units.deviceValue(described, target, value), options)
          .then((output) => units.standardValue(described, output));
      }
      // With `everyMatch`, one value goes to each property of the type.
      const values = isByType && target ? Object.fromEntries(target.map((name) => [name, value])) : value;
      const levels = units && described ? units.deviceValues(described, target, values) : values;
      return thing.writeProperties(target, levels, options);
    };

    new RequestNode(RED, node, fields, { kind: 'property', verb: 'write' }, async (call) => {
      const { info } = await withValue(call.msg, (value) => write(call, value));
      return describeOn(call.msg, info);
    });
  });
