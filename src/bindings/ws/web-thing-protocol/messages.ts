// The members of Web Thing Protocol messages, by operation.
import { WotError } from '../../../errors';
import { asText, getMember, isObject, type JsonObject, toArray } from '../../../support/json';
import type { Reply, Request, Route } from '../../binding';
import { quotable } from '../quotable';

const ABSENT = [404, 405, 501];

export function thingIdOf({ thing, form }: Route): string {
  return thing?.declaredId ?? thing?.url ?? thing?.id ?? form.href;
}

export function requestMembers({ op, affordance }: Route, { value, actionId }: Request): JsonObject {
  const name = affordance?.name;
  switch (op) {
    case 'writeproperty':
      return { name, value };
    case 'invokeaction':
      return { name, input: value };
    case 'readmultipleproperties':
      return { names: value };
    case 'writeallproperties':
    case 'writemultipleproperties':
      return { values: value };
    case 'queryaction':
    case 'cancelaction':
      if (actionId !== undefined) return { actionID: actionId };
      throw new WotError('invalid-input', 'msg.invocation must name the invocation', { unsent: true });
    default:
      return { name };
  }
}

/** The draft's tables call the state `state`, and some of its examples `status`. */
function actionStatus(sent: unknown): unknown {
  if (!isObject(sent)) return sent;
  const { state, status, actionID, ...rest } = sent;
  return { ...rest, status: state ?? status, ...(actionID !== undefined && { id: actionID }) };
}

export function replyOf({ op }: Route, response: JsonObject): Reply {
  switch (op) {
    case 'invokeaction':
      return isObject(response.status)
        ? { value: actionStatus(response.status), accepted: true }
        : { value: response.output };
    case 'queryaction':
      return { value: actionStatus(response.status) };
    case 'queryallactions': {
      const byAction = Object.entries(isObject(response.statuses) ? response.statuses : {});
      return { value: Object.fromEntries(byAction.map(([name, list]) => [name, toArray(list).map(actionStatus)])) };
    }
    case 'cancelaction':
      return {};
    default:
      return { value: op.endsWith('properties') ? response.values : response.value };
  }
}

/** The error that a response carries, if any. */
export function failureOf({ error: body, operation, values }: JsonObject): WotError | undefined {
  if (body === undefined || body === null) return undefined;
  const status = Number(getMember(body, 'status')) || undefined;
  const why = [getMember(body, 'detail'), getMember(body, 'title'), body].map(quotable).find(Boolean);
  const text = `the Thing answered with error${status ? ` ${status}` : ''}${why ? `: ${why}` : ''}`;
  // A read that fails in part has `values` too.
  const isPartialWrite = isObject(values) && !asText(operation)?.startsWith('read');
  const cause = { status, body, ...(isPartialWrite && { written: Object.keys(values) }) };
  const code = status === 401 || status === 403 ? 'unauthorized' : 'rejected';
  const busy = (status === 429 || status === 503) && !isPartialWrite;
  return new WotError(code, text, { cause, absent: ABSENT.includes(status ?? 0), ...(busy && { busy }) });
}
