import type { NodeAPI } from 'node-red';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-cancel', (node, fields, { RequestNode, checkInvocation, describeOn, single }) => {
    new RequestNode(RED, node, fields, { kind: 'action', verb: 'cancel' }, async ({ thing, target, msg, options }) => {
      const invocation = checkInvocation(msg.invocation);
      const { info } = await thing.cancelAction(invocation?.action ?? single(target), invocation, options);
      return describeOn(msg, info);
    });
  });
