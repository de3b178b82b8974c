import type { NodeAPI } from 'node-red';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-cancel', (node, fields, { RequestNode, invocationIn, describeOn, single }) => {
    new RequestNode(RED, node, fields, { kind: 'action', verb: 'cancel' }, async ({ thing, target, msg, options }) => {
      const invocation = invocationIn(msg.invocation, thing.thing!, typeof target === 'string' ? target : target?.[0]);
      const { info } = await thing.cancelAction(invocation?.action ?? single(target), invocation, options);
      return describeOn(msg, info);
    });
  });
