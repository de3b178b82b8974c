// Carries a hosted property's value over a deploy.
import type { Node } from 'node-red';
import type { HostedThing } from '../../src/host/hosted-thing';

interface Kept {
  readonly name: string;
  readonly json: string;
}

/** Node-RED empties a node's own context when it closes. That of its flow lasts until the flow is deleted. */
const keptByFlow = new WeakMap<object, Map<string, Kept>>();

function keptBeside(node: Node): Map<string, Kept> {
  const { flow } = node.context();
  const kept = keptByFlow.get(flow) ?? new Map<string, Kept>();
  keptByFlow.set(flow, kept);
  return kept;
}

export function keepValue(node: Node, thing: HostedThing, name: string): void {
  const json = thing.valueOf(name);
  if (json !== undefined) keptBeside(node).set(node.id, { name, json });
}

export function restoreValue(node: Node, thing: HostedThing, name: string): void {
  const kept = keptBeside(node).get(node.id);
  keptBeside(node).delete(node.id);
  if (kept?.name === name) thing.restoreProperty(name, kept.json);
}
