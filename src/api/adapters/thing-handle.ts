import { protocols } from '../../bindings/protocols';
import type { ConsumedThing } from '../../consumer/consumed-thing';
import type { Watcher } from '../../consumer/interaction';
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

/** `poll` is the ms between reads of what cannot be observed. */
export function thingHandle(consumed: ConsumedThing, poll: number | undefined): ThingHandle {
  const caller = {};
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
    writeProperty: async (name, value) => void (await consumed.writeProperty(name, value, { caller })),
    invokeAction: async (name, input) =>
      (await consumed.invokeAction(name, input, { caller, waitLimit: WAIT_LIMIT }))?.value,
    watch: (kind, names, watcher) =>
      kind === 'property'
        ? consumed.observeProperties(() => names, { initial: true, poll }, watcherFor(watcher))
        : consumed.subscribeEvents(() => names, { poll }, watcherFor(watcher)),
    explain: (error, verb, name) => consumed.explain(error, verb, name),
    abandon: () => consumed.abandon(caller),
  };
}
