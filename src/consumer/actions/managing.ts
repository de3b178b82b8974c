// Querying and cancelling invocations, whoever started them.
import { WotError } from '../../errors';
import { rulesFor } from '../../schema/rules';
import { getMember, isObject, type JsonObject, setMember } from '../../support/json';
import type { Action } from '../../td/thing';
import { impliesManagement } from '../forms';
import type { ActionStatus, CallOptions, Invocation, Output } from '../interaction';
import type { Answer } from '../plan';
import type { Session } from '../session';
import { announceCancellation } from './cancellations';
import { addressTo, hasFixedManagement, identifies, invocationFrom, missingInvocation } from './handle';
import { convertedStatus, hasEnded, readStatus, stateOf, stateWordOf } from './status';

export interface AllStatuses extends Output<Record<string, ActionStatus[]>> {
  /** Beside each status, the invocation by which to query or cancel it. */
  invocations: Record<string, Invocation[]>;
}

type Management = 'queryaction' | 'cancelaction';

export function canManage(session: Session, action: Action, op: Management, invocation: Invocation): boolean {
  const forms = session.plan(action, op).candidates.map(({ form }) => form);
  return forms.length > 0 && identifies(action, invocation, forms);
}

export async function queryAction(
  session: Session,
  name: string,
  invocation: Invocation | undefined,
  options: CallOptions,
): Promise<Output<ActionStatus>> {
  const { value, info } = await queryStatus(session, name, invocation, options);
  return { value: convertedStatus(session, session.action(name), value), info };
}

/** With the output as it was decoded. */
export async function queryStatus(
  session: Session,
  name: string,
  invocation: Invocation | undefined,
  options: CallOptions,
): Promise<Output<ActionStatus>> {
  const action = session.action(name);
  const { via, reply } = await manage(session, action, 'queryaction', invocation, options);
  const payload = via.valueOf(reply) ?? via.payloadOf(reply);
  const status: ActionStatus =
    readStatus(session, payload, action) ??
    newestOf(session, payload, action) ??
    // An empty 202 means that the action is still running (RFC 9110, 15.3.3).
    (reply.accepted && payload === undefined ? { status: 'running' } : asFinalOutput(session, action, payload));
  const info = session.values.info(name, 'queryaction');
  const fault = action.status && payload !== undefined ? session.values.fault(action.status, payload) : undefined;
  if (fault !== undefined) info.invalid = fault;
  return { value: status, info };
}

/** Undefined unless the Thing says in known words that the action has not ended. The action was sent, so nothing fails. */
export async function statusIfUnderWay(
  session: Session,
  action: Action,
  invocation: Invocation,
  { caller }: CallOptions,
): Promise<ActionStatus | undefined> {
  if (session.plan(action, 'queryaction').onlyWaits || !canManage(session, action, 'queryaction', invocation))
    return undefined;
  try {
    const { via, reply } = await manage(session, action, 'queryaction', invocation, { caller });
    const payload = via.valueOf(reply);
    const status =
      stateOf(isObject(payload) ? stateWordOf(payload, action) : payload) && readStatus(session, payload, action);
    return status && !hasEnded(status) ? status : undefined;
  } catch {
    return undefined;
  }
}

export async function cancelAction(
  session: Session,
  name: string,
  invocation: Invocation | undefined,
  options: CallOptions,
): Promise<Output> {
  const request = manage(session, session.action(name), 'cancelaction', invocation, options);
  const uriVariables = { ...options.uriVariables, ...invocation?.uriVariables };
  announceCancellation({ ...invocation, thing: session.thing.id, action: name, uriVariables }, session.thing, request);
  await request;
  return { value: undefined, info: session.values.info(name, 'cancelaction') };
}

/** Without names, of every action. */
export async function queryActions(
  session: Session,
  names: readonly string[] | undefined,
  options: CallOptions,
): Promise<AllStatuses> {
  const actions = names?.map((name) => session.action(name)) ?? [...session.thing.actions.values()];
  const result: AllStatuses = { value: {}, invocations: {}, info: session.values.info([], 'queryallactions') };
  for (const [action, answer, entries] of await listInvocations(session, actions, options)) {
    const listed = entries.filter((entry) => readStatus(session, entry, action));
    setMember(
      result.value,
      action.name,
      listed.map((entry) => convertedStatus(session, action, readStatus(session, entry, action)!)),
    );
    setMember(
      result.invocations,
      action.name,
      listed.map((entry) => invocationFrom(session, action, answer, entry)),
    );
  }
  result.info.affordance = Object.keys(result.value);
  return result;
}

async function listInvocations(
  session: Session,
  actions: Action[],
  options: CallOptions,
): Promise<[Action, Answer, unknown[]][]> {
  const plan = session.plan(undefined, 'queryallactions');
  const fixed = actions.filter((action) => hasFixedManagement(action) && session.plan(action, 'queryaction').usable);
  if (plan.usable) {
    try {
      const answer = await plan.request(
        { variables: session.values.variables(undefined, options.uriVariables) },
        options,
      );
      const payload = answer.via.valueOf(answer.reply);
      if (!isObject(payload) && !Array.isArray(payload))
        throw new WotError('invalid-output', 'the reply is not a list of statuses');
      const isListed = ({ name }: Action): boolean => Array.isArray(payload) || getMember(payload, name) !== undefined;
      return actions.filter(isListed).map((action) => [action, answer, entriesOf(payload, action)]);
    } catch (error) {
      if (fixed.length === 0 || !plan.noteAbsence(error)) throw error;
    }
  }
  if (fixed.length === 0) throw session.whyNot(undefined, 'queryallactions');
  return Promise.all(
    fixed.map(async (action): Promise<[Action, Answer, unknown[]]> => {
      const answer = await manage(session, action, 'queryaction', undefined, options);
      const payload = answer.via.payloadOf(answer.reply);
      return [action, answer, Array.isArray(payload) ? queueOf(payload, action) : [payload]];
    }),
  );
}

function manage(
  session: Session,
  action: Action,
  op: Management,
  given: Invocation | undefined,
  options: CallOptions,
): Promise<Answer> {
  const plan = session.plan(action, op);
  if (!plan.usable) throw session.whyNot(action, op);
  const { declaredId } = session.thing;
  if (given?.thing !== undefined && declaredId !== undefined && given.thing !== declaredId) {
    throw new WotError('invalid-input', `msg.invocation belongs to another Thing, ${given.thing}`);
  }
  const uriVariables: JsonObject = { ...options.uriVariables, ...given?.uriVariables };
  const invocation = { thing: session.thing.id, action: action.name, ...given, uriVariables };
  const isQueue = op === 'queryaction' && action.forms.some(({ mapping }) => mapping?.unwrap);
  if (!canManage(session, action, op, invocation) && !isQueue) {
    const known = impliesManagement(action) && action.synchronous !== false;
    throw known ? session.whyNot(undefined, op) : missingInvocation();
  }
  // What the Thing itself gave as an id is not validated against the schema of its variable.
  const variables = { ...session.values.variables(action, options.uriVariables), ...given?.uriVariables };
  return plan.request((via) => addressTo(action, invocation, via, variables), options);
}

function entriesOf(payload: JsonObject | unknown[], action: Action): unknown[] {
  if (Array.isArray(payload)) return payload.map((entry) => getMember(entry, action.name)).filter(isObject);
  return [getMember(payload, action.name)].flat();
}

/** An action's own queue, whose entries may be wrapped in its name. */
function queueOf(entries: unknown[], action: Action): unknown[] {
  return entries.map((entry) => getMember(entry, action.name) ?? entry);
}

function newestOf(session: Session, payload: unknown, action: Action): ActionStatus | undefined {
  const statuses = Array.isArray(payload)
    ? queueOf(payload, action).flatMap((entry) => readStatus(session, entry, action) ?? [])
    : [];
  return statuses.sort((a, b) => (b.timeRequested ?? '').localeCompare(a.timeRequested ?? ''))[0];
}

/** Some Things answer a query with the bare output once there is one. */
function asFinalOutput({ thing }: Session, action: Action, payload: unknown): ActionStatus {
  if (payload !== undefined && action.output && rulesFor(action.output, thing).checkIncoming(payload) === undefined) {
    return { status: 'completed', output: payload };
  }
  throw new WotError('invalid-output', 'the reply does not say how the action stands', { cause: { body: payload } });
}
