/**
 * The editor's search indexes nodes in a plain object, by the text of each field and label. A key or title of
 * `__proto__` thus lands the node's id on Object.prototype, and Node-RED 5 then freezes when a dialog closes. A device
 * chooses those texts, so this takes the id off again, straight after the editor's own listeners.
 */
export function guardSearchIndex(): void {
  const mend = ({ id }: Editor.Node): void => {
    if (Object.keys(Object.prototype).includes(id)) Reflect.deleteProperty(Object.prototype, id);
  };
  RED.events.on('nodes:add', mend);
  RED.events.on('nodes:change', mend);
}
