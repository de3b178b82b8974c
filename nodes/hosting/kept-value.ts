// Carries a hosted property's value over a deploy, in the context of its node.
import type { Node } from 'node-red';
import type { HostedThing } from '../../src/host/hosted-thing';
import { getMember } from '../../src/support/json';

const KEY = 'hostedValue';

/** Losing the value is no worse than a restart, so a store that fails is not reported. */
function ignore(): void {}

export function keepValue(node: Node, thing: HostedThing, name: string): void {
  const json = thing.valueOf(name);
  if (json !== undefined) node.context().set(KEY, { name, json }, ignore);
}

/** `done` is called if a value was restored. */
export function restoreValue(node: Node, thing: HostedThing, name: string, done: () => void): void {
  const initial = thing.valueOf(name);
  node.context().get(KEY, (_error, kept) => {
    if (kept === undefined) return;
    // Left there, it would come back after a crash, however old it is by then.
    node.context().set(KEY, undefined, ignore);
    if (getMember(kept, 'name') !== name || thing.valueOf(name) !== initial) return;
    try {
      thing.restoreProperty(name, JSON.parse(String(getMember(kept, 'json'))));
    } catch {
      // The value does not fit the schema that was deployed since.
      return;
    }
    done();
  });
}
