// What a flow can do with an affordance. The palette, the dialogs and the operations all ask here.
import { protocolOf } from '../bindings/protocols';
import type { Affordance, Operation, Property, Thing } from '../td/thing';
import { candidatesFor, impliesManagement, whyNoCandidate } from './forms';

export type Verb = 'read' | 'write' | 'observe' | 'invoke' | 'query' | 'cancel' | 'subscribe' | 'history';

export interface Offer {
  readonly verb: Verb;
  /** The Thing does not push, so the pack asks again and again. */
  readonly polled: boolean;
}

const MAIN_OPERATION = { property: 'readproperty', action: 'invokeaction', event: 'subscribeevent' } as const;

export function offersOf(thing: Thing, affordance: Affordance, protocol = 'auto'): Offer[] {
  const own = (op: Operation): boolean => candidatesFor(thing, affordance, op, protocol).length > 0;
  const pushes = (op: Operation): boolean =>
    (candidatesFor(thing, affordance, op, protocol)[0]?.deliveryMode ?? 'poll') !== 'poll';
  const shared = (op: Operation): boolean =>
    conversionFaultOf(affordance) === undefined &&
    candidatesFor(thing, undefined, op, protocol).some(
      ({ form }) => form.propertyNames?.includes(affordance.name) ?? true,
    );
  const offers: Offer[] = [];
  const offer = (verb: Verb, offered: boolean, polled = false): void => void (offered && offers.push({ verb, polled }));

  if (affordance.kind === 'property') {
    const readable =
      own('readproperty') ||
      constantOf(affordance) !== undefined ||
      (!affordance.writeOnly && (shared('readallproperties') || shared('readmultipleproperties')));
    const pushed =
      pushes('observeproperty') || (shared('observeallproperties') && isObservedWithAll(thing, affordance));
    offer('read', readable);
    offer(
      'write',
      own('writeproperty') ||
        (affordance.forms.length === 0 && !affordance.readOnly && shared('writemultipleproperties')),
    );
    offer('observe', pushed || readable || own('observeproperty'), !pushed);
    offer('history', own('readpastevents'));
  } else if (affordance.kind === 'action') {
    const manageable = !impliesManagement(affordance) || affordance.synchronous === false;
    offer('invoke', own('invokeaction'));
    offer('query', manageable && own('queryaction'));
    offer('cancel', manageable && own('cancelaction'));
  } else {
    const logged = own('readpastevents') || shared('readallpastevents');
    const pushed = pushes('subscribeevent') || shared('subscribeallevents');
    offer('subscribe', pushed || logged || own('subscribeevent'), !pushed);
    offer('history', logged);
  }
  return offers;
}

/** The value of a property that has a `const` and no forms. Reading it contacts nothing. */
export function constantOf({ forms, schema, writeOnly }: Property): unknown {
  return forms.length === 0 && !writeOnly ? schema.const : undefined;
}

/** Why the TD's terms for converting a value cannot be applied. A Thing-level form must not serve it then. */
export function conversionFaultOf({ forms }: Affordance): string | undefined {
  return forms.find(({ mapping }) => mapping?.fault !== undefined)?.mapping?.fault;
}

export function offers(thing: Thing, affordance: Affordance, verb: Verb, protocol: string): boolean {
  return offersOf(thing, affordance, protocol).some((offer) => offer.verb === verb);
}

/** The reason why an affordance offers nothing. */
export function whyUnusable(thing: Thing, affordance: Affordance): string | undefined {
  if (offersOf(thing, affordance).length > 0) return undefined;
  const listed = affordance.forms.flatMap((form) => form.ops).find((op): op is Operation => !op.startsWith('un'));
  return whyNoCandidate(thing, affordance, listed ?? MAIN_OPERATION[affordance.kind], 'auto').message;
}

export function affordancesOf(thing: Thing): Affordance[] {
  return [...thing.properties.values(), ...thing.actions.values(), ...thing.events.values()];
}

/** The names of the protocols that a Thing uses; for one that the pack lacks, its scheme. */
export function protocolsOf(thing: Thing): string[] {
  const forms = [thing, ...affordancesOf(thing)].flatMap((owner) => owner.forms);
  return [...new Set(forms.map((form) => protocolOf(form)?.name ?? form.scheme))].filter((name) => name !== '');
}

/** Whether "all" includes it in a subscription. Of two names for one value, the older one is followed. */
export function isFollowedWithAll(thing: Thing, { kind, name, byName }: Affordance): boolean {
  const others = kind === 'property' ? thing.properties : kind === 'event' ? thing.events : thing.actions;
  return !byName && !successorsIn(others).has(name);
}

const successors = new WeakMap<object, ReadonlySet<string | undefined>>();

function successorsIn(affordances: ReadonlyMap<string, Affordance>): ReadonlySet<string | undefined> {
  if (!successors.has(affordances))
    successors.set(affordances, new Set(Array.from(affordances.values(), ({ supersededBy }) => supersededBy)));
  return successors.get(affordances)!;
}

const marksObservable = new WeakMap<Thing, boolean>();

/** `observeallproperties` covers the observable properties, or every one where the TD marks none. */
export function isObservedWithAll(thing: Thing, property: Property): boolean {
  const isMarked = ({ observable, forms }: Property): boolean =>
    observable || forms.some(({ ops }) => ops.includes('observeproperty'));
  if (!marksObservable.has(thing)) marksObservable.set(thing, [...thing.properties.values()].some(isMarked));
  return isMarked(property) || (!marksObservable.get(thing) && !property.writeOnly);
}
