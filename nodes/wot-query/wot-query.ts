import type { NodeAPI } from 'node-red';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-query', (node, fields, { RequestNode, invocationIn, outputWriter }) => {
    const write = outputWriter(RED, fields);
    new RequestNode(RED, node, fields, { kind: 'action', verb: 'query' }, async ({ thing, target, msg, options }) => {
      if (typeof target === 'string') {
        const invocation = invocationIn(msg.invocation, thing.thing!, target);
        return write(msg, await thing.queryAction(invocation?.action ?? target, invocation, options));
      }
      const statuses = await thing.queryActions(target, options);
      msg.invocations = statuses.invocations;
      return write(msg, statuses);
    });
  });
