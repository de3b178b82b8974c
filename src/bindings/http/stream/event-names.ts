import type { Affordance } from '../../../td/thing';
import type { Route } from '../../binding';

/** What devices call the events of a stream that carries one thing only. */
const GENERIC = /^(message|update|updated|change|changed|state|value|data|event|notification|property)$/i;

export function isDataless(affordance: Affordance | undefined): boolean {
  return affordance?.kind === 'event' && (affordance.data?.type ?? 'null') === 'null';
}

/** The names of the route's events that have no data. */
export function datalessEvents({ thing, affordance, op }: Route): ReadonlySet<string> {
  const all = op === 'subscribeallevents' ? [...(thing?.events.values() ?? [])] : [];
  return new Set((affordance ? [affordance] : all).filter(isDataless).map(({ name }) => name));
}

/** Whether a named event is for this route, and if so the name that it is delivered under. */
export function eventFilter({ thing, affordance, op, form }: Route): (name: string) => string | undefined | false {
  if (!thing) return (name) => (name === 'message' ? undefined : name);
  const own = op.startsWith('observe') ? thing.properties : thing.events;
  const isKnown = (name: string): boolean => thing.properties.has(name) || thing.events.has(name);
  if (!affordance) return (name) => (own.has(name) ? name : !isKnown(name) && GENERIC.test(name) ? undefined : false);

  const lastSegment = /([^/]*)\/?$/.exec(form.href.replace(/\{?[?#].*/s, '').slice(-200))?.[1];
  const aliases = [affordance.name, affordance.title, lastSegment].map((alias) => alias?.toLowerCase());
  return (name) => {
    const meant =
      name === affordance.name || (!isKnown(name) && (GENERIC.test(name) || aliases.includes(name.toLowerCase())));
    return meant && affordance.name;
  };
}
