// The past of some affordances: from the Thing's own log where it keeps one, and else from what nodes recorded.
import type { Node, NodeAPI } from 'node-red';
import type { ConsumedThing } from '../../src/consumer/consumed-thing';
import { type HistoryRange, inOrder } from '../../src/consumer/history/entries';
import type { CallOptions, PastEvent } from '../../src/consumer/interaction';
import { offers } from '../../src/consumer/offers';
import { WotError } from '../../src/errors';
import type { Affordance, Thing } from '../../src/td/thing';
import { readRecorded } from './record-store';
import { Recording } from './recording';

/** Without names, of every event and every recorded property. Undefined where nobody keeps any of them. */
export async function readPast(
  RED: NodeAPI,
  node: Node,
  consumed: ConsumedThing,
  names: readonly string[] | undefined,
  range: HistoryRange,
  options: CallOptions,
): Promise<PastEvent[] | undefined> {
  const thing = consumed.thing!;
  const affordances = names?.map((name) => eventOrProperty(thing, name)) ?? [
    ...thing.events.values(),
    ...thing.properties.values(),
  ];
  const logged = affordances.filter((affordance) => offers(thing, affordance, 'history', consumed.settings.protocol));
  const others = affordances
    .filter((affordance) => !logged.includes(affordance))
    .map(({ kind, name }) => ({ thing: thing.id, kind, name }));
  const lists = await Promise.all([
    logged.length > 0
      ? consumed.readPastEvents(
          logged.map(({ name }) => name),
          range,
          options,
        )
      : [],
    ...others.map((subject) => readRecorded(RED, node, subject)),
  ]);
  const isKept =
    logged.length > 0 || lists.some((list) => list.length > 0) || others.some((subject) => Recording.covers(subject));
  return isKept ? inOrder(lists, range) : undefined;
}

function eventOrProperty(thing: Thing, name: string): Affordance {
  const affordance = thing.events.get(name) ?? thing.properties.get(name);
  if (!affordance)
    throw new WotError('unknown-affordance', `the Thing has no event or property ${JSON.stringify(name)}`);
  return affordance;
}
