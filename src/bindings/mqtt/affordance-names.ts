import { reachesBroker } from '../../security/handshakes';
import { isCommand } from '../../td/operations';
import type { Affordance, Operation, Thing } from '../../td/thing';
import { filtersOf, topicOf } from './terms';
import { hasWildcard } from '../../support/mqtt-topics';

/** A name; null for a topic that is about something else; undefined where the payload has to be keyed by name. */
export type NameOfTopic = (topic: string) => string | null | undefined;

function knownTopics(thing: Thing, wanted: ReadonlyMap<string, Affordance>): Map<string, string | null | undefined> {
  const names = new Map<string, string | null | undefined>();
  for (const affordance of [...thing.properties.values(), ...thing.events.values(), ...thing.actions.values()]) {
    const isWanted = wanted.get(affordance.name) === affordance;
    for (const form of affordance.forms.filter((candidate) => reachesBroker(candidate))) {
      const commands = form.ops.some(isCommand) ? [topicOf(form) ?? ''] : [];
      const reports = form.ops.every(isCommand) ? [] : filtersOf(form);
      for (const topic of [...commands, ...reports]) if (!names.has(topic)) names.set(topic, null);
      for (const topic of isWanted ? reports : []) {
        const isItsOwn = !form.mapping?.unwrap && [null, affordance.name].includes(names.get(topic) as string | null);
        names.set(topic, isItsOwn ? affordance.name : undefined);
      }
    }
  }
  return names;
}

/** For a Thing-level form on several topics: a topic is named by the affordance whose form has it, or by its end. */
export function namesFor(thing: Thing, op: Operation, filters: readonly string[]): NameOfTopic | undefined {
  if (filters.length === 1 && !filters.some(hasWildcard)) return undefined;
  const wanted = op === 'subscribeallevents' ? thing.events : thing.properties;
  const known = knownTopics(thing, wanted);
  return (topic) => {
    if (known.has(topic)) return known.get(topic);
    const lastLevel = topic.slice(topic.lastIndexOf('/') + 1);
    return wanted.has(lastLevel) ? lastLevel : undefined;
  };
}
