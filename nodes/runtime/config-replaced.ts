// A deploy restarts the nodes that name a changed config node, but not those that name it by a subflow's variable.
import type { NodeAPI } from 'node-red';
import { Listeners } from '../../src/support/listeners';

const checks = new Listeners();
const checkAll = (): void => checks.emit();

/** Tells after a deploy that one of these config nodes is another. Returns the function that stops it. */
export function onConfigReplaced(RED: NodeAPI, ids: readonly string[], replaced: () => void): () => void {
  const current = (): unknown[] => ids.map((id) => RED.nodes.getNode(id));
  let known = current();
  const check = (): void => {
    const [before, now] = [known, (known = current())];
    if (now.some((node, index) => node !== before[index])) replaced();
  };
  if (ids.length === 0) return () => {};
  if (checks.size === 0) RED.events.on('flows:started', checkAll);
  const remove = checks.add(check);
  return () => {
    remove();
    if (checks.size === 0) RED.events.off('flows:started', checkAll);
  };
}
