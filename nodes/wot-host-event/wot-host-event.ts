import type { NodeAPI } from 'node-red';
import { hostingKit } from '../hosting/load';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-host-event', (node, fields) => {
    const { AffordanceNode } = hostingKit();
    const hosted = new AffordanceNode(RED, node, fields);
    const { name, annotations } = hosted;
    hosted.offer(() => ({ kind: 'event', name, annotations, data: hosted.schemaIn('schema') }));
    hosted.onInput((thing, data) => thing.emitEvent(name, data));
    hosted.setStatus({ fill: 'green', shape: 'dot', text: 'host-event.status.served' });
  });
