// The past of some affordances: from the Thing's own log where it keeps one, and else from what nodes recorded.
import type { Node, NodeAPI } from 'node-red';
import type { ConsumedThing } from '../../src/consumer/consumed-thing';
import { type HistoryRange, mergeByTime } from '../../src/consumer/history/entries';
import type { CallOptions, PastEvent } from '../../src/consumer/interaction';
import { offers } from '../../src/consumer/offers';
import { WotError } from '../../src/errors';
import type { Affordance, Thing } from '../../src/td/thing';
import { instanceOf } from './instances';
import { inArrivalOrder, loadRecorded } from './record-reader';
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
  const instance = instanceOf(RED, consumed, thing);
  const hasLog = (affordance: Affordance): boolean => offers(thing, affordance, 'history', consumed.settings.protocol);
  // A record comes before a log that the Thing forgets when it restarts.
  const subjects = affordances
    .filter((affordance) => !hasLog(affordance) || affordance.forms.some(({ terms }) => terms['tw:volatile'] === true))
    .map(({ kind, name }) => ({ instance, kind, name }));
  const recorded = await loadRecorded(RED, node, subjects);
  const kept = subjects.filter((subject) => recorded.has(subject) || Recording.covers(subject));
  const keptNames = new Set(kept.map(({ kind, name }) => `${kind} ${name}`));
  const logged = affordances
    .filter((affordance) => hasLog(affordance) && !keptNames.has(`${affordance.kind} ${affordance.name}`))
    .map(({ name }) => name);
  if (logged.length === 0 && kept.length === 0) return undefined;
  const log = logged.length > 0 ? await consumed.readPastEvents(logged, range, options) : [];
  const all = mergeByTime([log, inArrivalOrder(recorded, range)]);
  return all.slice(Math.max(all.length - (range.limit ?? Infinity), 0));
}

function eventOrProperty(thing: Thing, name: string): Affordance {
  const affordance = thing.events.get(name) ?? thing.properties.get(name);
  if (!affordance)
    throw new WotError('unknown-affordance', `the Thing has no event or property ${JSON.stringify(name)}`);
  return affordance;
}
