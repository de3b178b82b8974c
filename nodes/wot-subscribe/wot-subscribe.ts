import type { NodeAPI } from 'node-red';
import { booleanField } from '../runtime/fields';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-subscribe', (node, fields, { WatchNode, Replay, readPast }) => {
    new WatchNode(RED, node, fields, { kind: 'event', verb: 'subscribe' }, (thing, select, options, watcher) => {
      if (!booleanField(fields.replay, false)) return thing.subscribeEvents(select, options, watcher);

      const replay = new Replay(async (since) => {
        const names = select(thing.thing!) ?? [...thing.thing!.events.keys()];
        const past = await readPast(RED, node, thing, names, { since }, { ...options, caller: node });
        return past?.map((entry) => thing.describePastEvent(entry)) ?? [];
      }, watcher);
      const watch = thing.subscribeEvents(select, options, replay);
      return {
        close: () => {
          replay.close();
          thing.abandon(node);
          return watch.close();
        },
      };
    });
  });
