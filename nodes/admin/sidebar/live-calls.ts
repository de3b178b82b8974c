// What a user tries on the Thing that is open in their sidebar. Results come as updates of the session.
import { candidatesFor } from '../../../src/consumer/forms';
import type { CallOptions, Invocation } from '../../../src/consumer/interaction';
import { offers } from '../../../src/consumer/offers';
import { toWotError, WotError } from '../../../src/errors';
import { asText, isObject, type JsonObject } from '../../../src/support/json';
import type { LiveSession } from './live-session';
import type { CallResult, LiveUpdate } from './view-model';

interface LiveAttempt {
  readonly session: LiveSession;
  readonly name: string;
  readonly value: unknown;
  readonly invocation: Invocation | undefined;
  readonly options: CallOptions;
}

/** Whether a command goes to a broker, whose acknowledgement does not show that the Thing acted. */
function goesByBroker({ session, name }: LiveAttempt, op: 'writeproperty' | 'invokeaction'): boolean {
  const { thing, settings, health } = session.consumed;
  const affordance = (op === 'writeproperty' ? thing?.properties : thing?.actions)?.get(name);
  const [best] = thing && affordance ? candidatesFor(thing, affordance, op, settings.protocol) : [];
  return best?.protocol.readsWait === true || health.state === 'unheard';
}

async function read({ session, name, options }: LiveAttempt): Promise<void> {
  const reading = session.readingOf(await session.consumed.readProperty(name, options));
  session.report({ kind: 'property', name, reading });
}

async function write(attempt: LiveAttempt): Promise<CallResult> {
  const { session, name, value, options } = attempt;
  const { consumed } = session;
  await consumed.writeProperty(name, value, options);
  const { thing } = consumed;
  const property = thing?.properties.get(name);
  // A polled value would show only seconds later. The write has succeeded, even if this read fails.
  if (thing && property && offers(thing, property, 'read', consumed.settings.protocol)) read(attempt).catch(() => {});
  return { onlySent: goesByBroker(attempt, 'writeproperty') };
}

/** It may run for hours, so the request does not wait. */
function invoke(attempt: LiveAttempt): void {
  const { session, name, value, options } = attempt;
  let last: LiveUpdate = { kind: 'action', name };
  const report = (news: Partial<LiveUpdate>): void => session.report((last = { ...last, ...news }));
  session.consumed
    .invokeAction(name, value, {
      ...options,
      onStatus: (output, invocation) => report({ status: output.value.status, invocation }),
    })
    .then((output) => {
      if (!output) report({ status: 'cancelled' });
      else if (!last.invocation && goesByBroker(attempt, 'invokeaction')) report({ status: 'sent' });
      else report({ status: 'completed', reading: session.readingOf(output) });
    })
    .catch((thrown: unknown) => {
      const error = toWotError(thrown, 'invalid-output');
      // The end of the session says nothing about the action.
      if (!error.details.local) report({ status: 'failed', problem: session.problemOf(error) });
    });
}

async function query({ session, name, invocation, options }: LiveAttempt): Promise<void> {
  const { value, info } = await session.consumed.queryAction(name, invocation, options);
  const reading = session.readingOf({ value: value.output, info });
  session.report({ kind: 'action', name, status: value.status, invocation, reading });
}

async function cancel({ session, name, invocation, options }: LiveAttempt): Promise<void> {
  await session.consumed.cancelAction(name, invocation, options);
  session.report({ kind: 'action', name, status: 'cancelled' });
}

const OPERATIONS = new Map(Object.entries({ read, write, invoke, query, cancel }));

export async function tryOperation(session: LiveSession, call: JsonObject): Promise<CallResult | void> {
  const operation = OPERATIONS.get(asText(call.verb) ?? '');
  if (!operation)
    throw new WotError('unsupported', `the operation must be one of ${[...OPERATIONS.keys()].join(', ')}`);
  return operation({
    session,
    name: asText(call.name) ?? '',
    value: call.value,
    invocation: isObject(call.invocation) ? (call.invocation as unknown as Invocation) : undefined,
    options: { caller: session, uriVariables: isObject(call.uriVariables) ? call.uriVariables : undefined },
  });
}
