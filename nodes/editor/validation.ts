/** Validates a node again. Where that changes the result, the nodes that use it follow, which the editor leaves out. */
export function validateAgain(node: Editor.NodeBase): void {
  const wasValid = node.valid !== false;
  if (RED.editor.validateNode(node) === wasValid) return;
  RED.events.emit('nodes:change', node);
  for (const user of node.users ?? []) validateAgain(user);
}
