import type { NodeAPI } from 'node-red';
import { WotError } from '../../src/errors';
import { hostingKit } from '../hosting/load';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-host-reply', (node) => {
    const { invocationIn, reply } = hostingKit();
    node.on('input', (msg, _send, done) => {
      const invocation = invocationIn(msg);
      // A Catch node that is wired here also brings errors that belong to no invocation, and this node's own.
      if (!invocation)
        return done(msg.error ? undefined : new WotError('invalid-input', RED._('host-reply.noInvocation')));
      try {
        if (!reply(invocation, msg)) node.warn(RED._('host-reply.ended', { action: invocation.action }));
      } catch (error) {
        return done(error as WotError);
      }
      done();
    });
  });
