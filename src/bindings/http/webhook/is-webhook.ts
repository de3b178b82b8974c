import { getMember, isObject, toArray } from '../../../support/json';
import type { Route } from '../../binding';
import { subscriptionMode } from '../subscription-mode';

const CALLBACK_NAME =
  /^(?:(?:call_?back|web_?hook|hook|target|notif[a-z]*|sink|listener|subscriber|destination|endpoint|delivery)[_.-]?(?:ur[li]|href|address)?|ur[li]|href|hub\.callback)$/i;
const MAX_DEPTH = 8;

export function isCallbackName(name: string): boolean {
  return CALLBACK_NAME.test(name);
}

/** Whether a member of a `subscription` schema is where the callback URL goes. */
export function isCallback(name: string, schema: unknown): boolean {
  const [type = 'string', format, readOnly, choices, constant] = ['type', 'format', 'readOnly', 'enum', 'const'].map(
    (keyword) => getMember(schema, keyword),
  );
  if (type !== 'string' || getMember(schema, 'properties') || readOnly === true || (choices ?? constant) !== undefined)
    return false;
  return isCallbackName(name) || (typeof format === 'string' && /^[ui]r[il]/.test(format));
}

export function holdsCallback(schema: unknown, name = '', depth = 0): boolean {
  if (!isObject(schema) || depth > MAX_DEPTH) return false;
  const members = Object.entries(isObject(schema.properties) ? schema.properties : {});
  return (
    isCallback(name, schema) ||
    members.some(([member, inner]) => holdsCallback(inner, member, depth + 1)) ||
    toArray(schema.oneOf ?? schema.anyOf).some((branch) => holdsCallback(branch, name, depth + 1))
  );
}

/** TD 1.1's own example names no subprotocol: only its `subscription` schema shows that it is a webhook. */
export function isWebhook({ form, affordance }: Route): boolean {
  if (subscriptionMode(form) === 'webhook') return true;
  return form.subprotocol === undefined && affordance?.kind === 'event' && holdsCallback(affordance.subscription);
}
