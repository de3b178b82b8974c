import type { Node, NodeStatus } from 'node-red';

const LONGEST_TEXT = 60;

/** Gives a function that sets a node's status, and sends it only when it has changed. */
export function statusShower(node: Node): (status: NodeStatus) => void {
  let shown: NodeStatus = {};
  return (status) => {
    const { fill, text = '' } = status;
    if (fill === shown.fill && status.text === shown.text) return;
    shown = status;
    node.status({ ...status, text: text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT - 1)}…` : text });
  };
}
