// Converts each protocol's status of an action to an ActionStatus.
import { isDeepStrictEqual } from 'node:util';
import { copyOf } from '../../support/copy';
import { asText, getMember, isObject, type JsonObject, toArray } from '../../support/json';
import type { Action } from '../../td/thing';
import type { ActionState, ActionStatus } from '../interaction';
import type { Session } from '../session';

const SPELLINGS: Record<ActionState, string[]> = {
  pending: ['pending', 'created', 'queued', 'accepted', 'waiting', 'requested', 'scheduled', 'submitted'],
  running: ['running', 'inprogress', 'started', 'executing', 'processing', 'working', 'busy', 'active'],
  completed: ['completed', 'complete', 'done', 'finished', 'succeeded', 'success', 'successful', 'idle'],
  failed: ['failed', 'failure', 'error', 'errored', 'rejected', 'timeout', 'timedout', 'expired'],
  cancelled: ['cancelled', 'canceled', 'aborted', 'deleted', 'stopped', 'terminated', 'killed'],
};

const STATES = new Map(
  Object.entries(SPELLINGS).flatMap(([state, words]) => words.map((word) => [word, state as ActionState])),
);

/** Words that any resource or reply may have as its `status`. */
const EVERYDAY_WORD = /^(active|idle|success(ful)?|deleted|stopped|expired)$/i;

/** Whether the word alone shows an answer to be the status of an action. */
export function isActionWord(word: string | undefined): boolean {
  return stateOf(word) !== undefined && !EVERYDAY_WORD.test(word ?? '');
}

export function stateOf(word: unknown): ActionState | undefined {
  return typeof word === 'string' ? STATES.get(word.toLowerCase().replace(/[\s_-]/g, '')) : undefined;
}

export function hasEnded({ status }: ActionStatus): boolean {
  return status !== 'pending' && status !== 'running';
}

/** Undefined where the payload is no status. A state that we do not know counts as `running`. */
export function readStatus({ settings }: Session, payload: unknown, action: Action): ActionStatus | undefined {
  if (!isObject(payload)) {
    const state = stateOf(payload);
    return state && { status: state };
  }
  const word = stateWordOf(payload, action);
  if (word === undefined) return undefined;
  const status = stateOf(word) ?? 'running';
  const reason = status === 'failed' ? (payload.message ?? payload.reason ?? payload.detail) : undefined;
  const members = {
    status,
    output: getMember(payload, outputMemberOf(action) ?? 'output') ?? payload.result,
    // A Thing that says what went wrong may quote the request.
    error: copyOf(payload.error ?? reason ?? undefined, settings.redact),
    timeRequested: asText(payload.timeRequested),
    timeEnded: asText(payload.timeEnded ?? payload.timeCompleted),
  };
  return Object.fromEntries(
    Object.entries(members).filter(([, value]) => value !== undefined),
  ) as unknown as ActionStatus;
}

/** A status for a message, with its output in the type that the TD gives. */
export function convertedStatus({ values }: Session, action: Action, status: ActionStatus): ActionStatus {
  return status.output === undefined ? status : { ...status, output: values.converted(action.output, status.output) };
}

export function stateWordOf(payload: JsonObject, action: Action): string | undefined {
  const [described] =
    statusMembersOf(action).find(([, schema]) => toArray(getMember(schema, 'enum')).some(stateOf)) ?? [];
  return asText(getMember(payload, described ?? 'status')) ?? asText(payload.status) ?? asText(payload.state);
}

/** The member of a `status` schema that repeats the action's `output`, as a `$ref` to it does. */
function outputMemberOf(action: Action): string | undefined {
  const members = statusMembersOf(action);
  if (members.some(([name]) => name === 'output')) return 'output';
  return members.find(([, schema]) => isDeepStrictEqual(schema, action.output))?.[0];
}

function statusMembersOf(action: Action): [string, unknown][] {
  const members = action.status?.properties;
  return isObject(members) ? Object.entries(members) : [];
}
