import { protocols } from '../../bindings/protocols';
import type { ConsumedThing } from '../../consumer/consumed-thing';
import type { CallOptions, Watcher } from '../../consumer/interaction';
import type { WotError } from '../../errors';
import type { Thing } from '../../td/thing';
import type { ThingHandle, ThingInfo, ThingWatcher } from '../thing-handle';
import { thingInfo } from './thing-info';

/** The ms after which an action that never ends is no longer asked about. */
const WAIT_LIMIT = 3_600_000;

function watcherFor(watcher: ThingWatcher): Watcher {
  return {
    next: ({ value, info }) => watcher.next(info.affordance as string, value),
    error: (error) => watcher.error(error),
    state(change) {
      if (change.state === 'disconnected') watcher.state('disconnected', change.error);
      else watcher.state(change.state === 'connecting' ? 'connecting' : 'connected');
    },
  };
}

/** `poll` is the ms between reads of what cannot be observed. `failedLate` hears of a command that failed after all. */
export function thingHandle(
  consumed: ConsumedThing,
  poll: number | undefined,
  failedLate: (error: WotError) => void,
): ThingHandle {
  const caller = {};
  const commanding = (verb: 'write' | 'invoke', names: string | string[]): CallOptions => ({
    caller,
    onLateFailure: (failure) => void failure.then((error) => failedLate(consumed.explain(error, verb, names))),
  });
  let last: { thing?: Thing; protocols?: object; info?: ThingInfo } = {};
  return {
    get info() {
      const { thing } = consumed;
      // What a Thing offers also depends on the protocols that are registered.
      if (thing !== last.thing || protocols() !== last.protocols) {
        const info = thing && thingInfo(thing, consumed.settings.protocol);
        last = { thing, protocols: protocols(), info };
      }
      return last.info;
    },
    onChange: (listener) => consumed.onChange(listener),
    readProperty: async (name) => (await consumed.readProperty(name, { caller })).value,
    async readProperties(names) {
      const [only] = names;
      if (only !== undefined && names.length === 1) return { [only]: await this.readProperty(only) };
      return (await consumed.readProperties(names, { caller, partial: true })).value;
    },
    writeProperty: async (name, value) => void (await consumed.writeProperty(name, value, commanding('write', name))),
    async writeProperties(values) {
      const names = Object.keys(values);
      await consumed.writeProperties(names, values, commanding('write', names));
    },
    invokeAction: async (name, input) =>
      (await consumed.invokeAction(name, input, { ...commanding('invoke', name), waitLimit: WAIT_LIMIT }))?.value,
    watch: (kind, names, watcher) =>
      kind === 'property'
        ? consumed.observeProperties(() => names, { initial: true, poll }, watcherFor(watcher))
        : consumed.subscribeEvents(() => names, { poll }, watcherFor(watcher)),
    explain: (error, verb, name) => consumed.explain(error, verb, name),
    abandon: () => consumed.abandon(caller),
  };
}
