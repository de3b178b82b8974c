import type { NodeAPI, NodeMessage } from 'node-red';
import { defaultTimeout } from '../hosting/defaults';
import type { HostInvocation } from '../hosting/invocation';
import { hostingKit } from '../hosting/load';
import { booleanField, numberField } from '../runtime/fields';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-host-action', (node, fields) => {
    const { AffordanceNode } = hostingKit();
    const hosted = new AffordanceNode(RED, node, fields);
    const { name, annotations } = hosted;
    const synchronous = booleanField(fields.synchronous, true);
    const timeout = numberField(fields.timeout) ?? defaultTimeout(synchronous);
    const messageFor = (op: 'invokeaction' | 'cancelaction', id: string, input: unknown): NodeMessage => {
      const hostInvocation: HostInvocation = { slug: hosted.thing?.identity.slug ?? '', action: name, id };
      // The flow may change its payload, and a cancellation needs the input again.
      return { ...hosted.messageFor(op, structuredClone(input)), hostInvocation };
    };

    hosted.offer(() => ({
      kind: 'action',
      name,
      annotations,
      input: hosted.schemaIn('input'),
      output: hosted.schemaIn('output'),
      synchronous,
      timeout,
      onInvoke: (id, input) => node.send([messageFor('invokeaction', id, input), null]),
      onCancel: (id, input) => node.send([null, messageFor('cancelaction', id, input)]),
      onTimeout: () => node.warn(RED._('host-action.timedOut', { timeout })),
    }));
    hosted.setStatus({ fill: 'green', shape: 'dot', text: 'host-action.status.served' });
  });
