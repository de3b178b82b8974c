// Which operations a hosted Thing offers. Each protocol makes forms for those that it can carry.
import type { JsonObject } from '../support/json';
import type { EndingOperation, Operation } from '../td/thing';
import { type HostedAffordance, isReadable, isWritable } from './affordances';
import type { HostedThing } from './hosted-thing';

type AnyOperation = Operation | EndingOperation;

export const OBSERVE = ['observeproperty', 'unobserveproperty'] as const;
export const SUBSCRIBE = ['subscribeevent', 'unsubscribeevent'] as const;
export const OBSERVE_ALL = ['observeallproperties', 'unobserveallproperties'] as const;
export const SUBSCRIBE_ALL = ['subscribeallevents', 'unsubscribeallevents'] as const;

/** A form that a protocol could offer, if the affordance has any of its operations. */
export type CandidateForm = JsonObject & { readonly op: readonly AnyOperation[] };

/** Narrows forms to the operations of the affordance, or without one to those of the Thing. */
export function offeredForms(
  thing: HostedThing,
  affordance: HostedAffordance | undefined,
  candidates: readonly CandidateForm[],
): JsonObject[] {
  const offered = affordance ? operationsOf(affordance) : thingOperations(thing);
  return candidates
    .map((form) => ({ ...form, op: form.op.filter((op) => offered.includes(op)), contentType: 'application/json' }))
    .filter(({ op }) => op.length > 0);
}

function when(condition: boolean, ...operations: AnyOperation[]): AnyOperation[] {
  return condition ? operations : [];
}

function operationsOf(affordance: HostedAffordance): AnyOperation[] {
  switch (affordance.kind) {
    case 'property':
      return [
        ...when(isReadable(affordance), 'readproperty', ...OBSERVE),
        ...when(isWritable(affordance), 'writeproperty'),
      ];
    case 'action':
      return ['invokeaction', ...when(!affordance.synchronous, 'queryaction', 'cancelaction')];
    case 'event':
      return [...SUBSCRIBE];
  }
}

function thingOperations(thing: HostedThing): AnyOperation[] {
  const properties = [...thing.properties.values()];
  const hasLongRunning = [...thing.actions.values()].some((action) => !action.synchronous);
  return [
    ...when(properties.some(isReadable), 'readallproperties', ...OBSERVE_ALL),
    ...when(properties.some(isWritable), 'writemultipleproperties'),
    ...when(hasLongRunning, 'queryallactions'),
    ...when(thing.events.size > 0, ...SUBSCRIBE_ALL),
  ];
}
