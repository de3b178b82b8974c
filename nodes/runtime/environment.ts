import type { Node, NodeAPI } from 'node-red';

/** Node-RED replaces only a field that is one `${NAME}` and no more. An address is often put together from several. */
export function withEnvironment(RED: NodeAPI, node: Node, address: unknown): unknown {
  const hasNames = typeof address === 'string' && /\$\{\S+\}/.test(address);
  return hasNames ? RED.util.evaluateNodeProperty(address, 'env', node, {}) : address;
}
