import type { NodeAPI } from 'node-red';
import { hostingKit } from '../hosting/load';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-host-property', (node, fields) => {
    const { AffordanceNode, keepValue, restoreValue } = hostingKit();
    const hosted = new AffordanceNode(RED, node, fields);
    const { name, annotations } = hosted;
    const served = { fill: 'green', shape: 'dot', text: 'host-property.status.served' } as const;
    const showServed = (): void => hosted.setStatus(served);
    const onWrite = (value: unknown): void => {
      showServed();
      node.send(hosted.messageFor('writeproperty', value));
    };

    hosted.offer(
      () => ({ kind: 'property', name, annotations, schema: hosted.schemaIn('schema') ?? {}, onWrite }),
      (thing, removed) => removed || keepValue(node, thing, name),
    );
    hosted.onInput((thing, value) => {
      thing.setProperty(name, value);
      showServed();
    });

    const { thing } = hosted;
    if (!thing) return;
    restoreValue(node, thing, name);
    const awaitsValue = thing.valueOf(name) === undefined && !thing.find('property', name).schema.writeOnly;
    hosted.setStatus(awaitsValue ? { fill: 'grey', shape: 'ring', text: 'host-property.status.noValue' } : served);
  });
