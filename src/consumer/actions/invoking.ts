// Invoking an action, and telling whether the answer is its output or the status of something still under way.
import { isObject } from '../../support/json';
import type { Action } from '../../td/thing';
import type { ActionStatus, Invocation, InvokeOptions, Output } from '../interaction';
import type { Answer } from '../plan';
import type { PreparedForm } from '../prepared-form';
import type { Session } from '../session';
import { idVariables, invocationFrom, managementForms } from './handle';
import { canManage, statusIfUnderWay } from './managing';
import { hasEnded, isActionWord, readStatus, stateOf, stateWordOf } from './status';
import { addressIn } from './status-address';

export interface Started {
  readonly action: Action;
  readonly status: ActionStatus;
  readonly invocation: Invocation;
}

export async function startAction(
  session: Session,
  name: string,
  input: unknown,
  options: InvokeOptions,
): Promise<Output | Started> {
  const action = session.action(name);
  const plan = session.plan(action, 'invokeaction');
  if (!plan.usable) throw session.whyNot(action, 'invokeaction');
  const variables = session.values.variables(action, options.uriVariables);
  const message = action.input
    ? { variables, value: session.values.outgoing(action.input, input, 'the input') }
    : (via: PreparedForm) => ({ variables, value: Buffer.isBuffer(input) && via.codec.binary ? input : undefined });
  const answer = await plan.request(message, options);
  const payload = answer.via.valueOf(answer.reply);
  const mayBeStatus =
    action.synchronous === false ||
    (action.synchronous === undefined && (answer.reply.accepted || isObject(payload) || action.forms.length > 1));
  const started = mayBeStatus ? asStarted(session, action, answer, payload, options) : undefined;
  if (started) return started;
  if (payload === undefined && action.synchronous === undefined && managementForms(action).length > 0) {
    // Neither the TD nor the answer says whether the action is over, but a fixed query form may.
    const invocation = invocationFrom(session, action, answer, payload, options.uriVariables);
    const status = await statusIfUnderWay(session, action, invocation, options);
    if (status) return { action, status, invocation };
  }
  return outputOf(session, action, payload, answer.via.decoder.contentType);
}

/** The output of an action that has completed. An empty answer is not validated against the schema. */
export function outputOf({ values }: Session, action: Action, output: unknown, contentType?: string): Output {
  if (output === undefined) return { value: undefined, info: values.info(action.name, 'invokeaction') };
  return values.incoming(action, 'invokeaction', output, contentType);
}

function asStarted(
  session: Session,
  action: Action,
  answer: Answer,
  payload: unknown,
  { uriVariables }: InvokeOptions,
): Started | undefined {
  const isDeclared = action.synchronous === false || answer.reply.accepted === true;
  const isManaged = managementForms(action).length > 0;
  const word = isObject(payload) ? stateWordOf(payload, action) : undefined;
  const isExpected = action.synchronous === false || isManaged || action.status !== undefined;
  const isKnownState = isExpected ? stateOf(word) !== undefined : isActionWord(word);
  if (!isDeclared && !isManaged && !(isKnownState && addressIn(payload) !== undefined)) return undefined;

  const invocation = invocationFrom(session, action, answer, payload, uriVariables);
  const start = (status: ActionStatus = { status: 'pending' }): Started => ({ action, status, invocation });
  const status = isObject(payload) || !action.output ? readStatus(session, payload, action) : undefined;
  const fillsTemplate = idVariables(action).length > 0 && invocation.id !== undefined;
  const hasHandle = invocation.href !== undefined || fillsTemplate;

  if (status && isKnownState) {
    // `{"status": "done"}` from an action that merely can be queried is its output.
    return isDeclared || hasHandle || !hasEnded(status) ? start(status) : undefined;
  }
  // 201 with the resource that it made is how a plain REST action ends.
  if (action.synchronous === undefined && !isManaged && payload !== undefined) return undefined;
  if (hasHandle) return start(status);
  const canGoOn =
    canManage(session, action, 'queryaction', invocation) || canManage(session, action, 'cancelaction', invocation);
  return isDeclared && canGoOn ? start(status) : undefined;
}
