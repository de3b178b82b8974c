/**
 * The editor's search indexes nodes in a plain object, by the text of each field and label. A key or title of
 * `__proto__` thus puts the node's id on Object.prototype, and Node-RED 5 then freezes when a dialog closes. A device
 * chooses those texts, so this takes the id off again, straight after the editor's own listeners.
 */
export function guardSearchIndex(): void {
  const cleanPrototype = ({ id }: Editor.Node): void => {
    if (Object.keys(Object.prototype).includes(id)) Reflect.deleteProperty(Object.prototype, id);
  };
  RED.events.on('nodes:add', cleanPrototype);
  RED.events.on('nodes:change', cleanPrototype);
}
