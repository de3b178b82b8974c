// The requests that start and end a webhook subscription.
import { codecFor } from '../../../codecs/codecs';
import { tryParseAddress } from '../../../support/address';
import { asText, getMember, isObject, type JsonObject } from '../../../support/json';
import { compileTemplate, matchTemplate } from '../../../support/uri-template';
import { resolveUrl } from '../../../support/url-reference';
import type { EndingOperation, Form } from '../../../td/thing';
import type { Reply, Request, Route } from '../../binding';
import type { HttpRequest } from '../../../net/http/transport';
import { headersOf, methodOf } from '../terms';
import { fill } from './fill';
import { holdsCallback, isCallback, isCallbackName } from './is-webhook';

const ID_NAME = /(^|[a-z_-])(id|ID|Id)$|^(subscription|handle|token)$/;
const ACKNOWLEDGEMENT = /^(ok|okay|success|done|true|subscribed|registered|created|accepted)\W*$/i;
const AFFORDANCE_NAME = /^(event|property|topic|name)([_-]?(name|type))?$/i;

/** What the Thing answered a subscription with. */
export interface Receipt {
  readonly location: string | undefined;
  readonly members: JsonObject;
  /** What names the subscription, if anything does. */
  readonly id: string | number | undefined;
}

function callOf({ security }: Route, form: Form, method: string, url: string, plain: unknown): HttpRequest {
  const value = security.sealBody ? security.sealBody(plain) : plain;
  const body = value === undefined ? undefined : codecFor(form.contentType).encode(value);
  const headers = headersOf(form, {
    accept: form.responseContentType ?? '*/*',
    'content-type': body && form.contentType,
  });
  return { method, url, headers, body, repeatable: false };
}

function expand({ security }: Route, form: Form, variables: JsonObject): string {
  return compileTemplate(form.href)({ ...variables, ...security.uriVariables });
}

function subscriptionValue({ affordance }: Route, { variables }: Request, callbackURL: string): unknown {
  const schema = affordance?.kind === 'event' ? affordance.subscription : undefined;
  if (!schema) return { callbackURL };
  const value = fill(schema, (name, member) => {
    if (isCallback(name || 'callback', member)) return callbackURL;
    const namesAffordance = member.type === 'string' && member.default === undefined && AFFORDANCE_NAME.test(name);
    return getMember(variables, name) ?? (namesAffordance ? affordance?.name : undefined);
  });
  return holdsCallback(schema, 'callback') ? value : { ...(isObject(value) && value), callbackURL };
}

export function subscribeCall(route: Route, request: Request, callbackUrl: string): HttpRequest {
  const { form, op } = route;
  const method = methodOf(form, op, true);
  const variable = form.variables.find(isCallbackName);
  const url = variable ? expand(route, form, { ...request.variables, [variable]: callbackUrl }) : request.url;
  const value = variable && method === 'GET' ? undefined : subscriptionValue(route, request, callbackUrl);
  return callOf(route, form, method, url, value);
}

function decode({ body, contentType }: Reply, form: Form): unknown {
  try {
    return (
      body && codecFor(contentType?.includes('json') ? contentType : (form.responseContentType ?? '')).decode(body)
    );
  } catch {
    return body?.toString().trim();
  }
}

function isId(value: unknown): value is string | number {
  return (
    typeof value === 'number' ||
    (typeof value === 'string' && /^\S{1,200}$/.test(value) && !ACKNOWLEDGEMENT.test(value))
  );
}

export function receiptOf({ form, affordance }: Route, url: string, reply: Reply): Receipt {
  const value = decode(reply, form);
  const members = isObject(value) ? value : {};
  const href = asText(members.href);
  const location = reply.location ?? (href && resolveUrl(href, url));
  const described = affordance?.kind === 'event' ? affordance.subscription?.properties : undefined;
  const isAnswer = (name: string): boolean => getMember(getMember(described, name), 'readOnly') === true;
  const names = Object.keys(members).filter((name) => ID_NAME.test(name) && !/^thing/i.test(name));
  const named = [...names.filter(isAnswer), ...names, ...Object.keys(members).filter(isAnswer)];
  const lastSegment = location && tryParseAddress(location)?.path.split('/').findLast(Boolean);
  return { location, members, id: [...named.map((name) => members[name]), value, lastSegment].find(isId) };
}

function endingForms({ thing, affordance, form, op }: Route): Form[] {
  const ending = `un${op}` as EndingOperation;
  const hostOf = ({ href }: Form): string | undefined => href.split('/', 3).join('/');
  const forms = (affordance ?? thing)?.forms ?? [];
  const usable = forms.filter(
    (other) =>
      other.ops.includes(ending) &&
      other.scheme === form.scheme &&
      !other.problem &&
      (other.subprotocol ?? form.subprotocol) === form.subprotocol &&
      (other === form || !other.ops.includes(op)),
  );
  // A separate form is preferred to the subscribing one, which may list the operation only by default.
  const rank = (other: Form): number => Number(hostOf(other) !== hostOf(form)) * 2 + Number(other === form);
  return usable.sort((a, b) => rank(a) - rank(b));
}

function cancelByForm(route: Route, form: Form, request: Request, receipt: Receipt, callbackURL: string): HttpRequest {
  const { affordance, op, security } = route;
  const inLocation = receipt.location === undefined ? undefined : matchTemplate(form.href, receipt.location);
  const valueOf = (name: string): unknown =>
    getMember(receipt.members, name) ??
    inLocation?.get(name) ??
    getMember(request.variables, name) ??
    (isCallbackName(name) ? callbackURL : ID_NAME.test(name) || name === '' ? receipt.id : undefined);
  const names = form.variables.filter((name) => getMember(security.uriVariables, name) === undefined);
  const url = expand(route, form, Object.fromEntries(names.map((name) => [name, valueOf(name)])));
  const method = methodOf(form, `un${op}` as EndingOperation, true);
  const needsNoBody = method === 'GET' || (method === 'DELETE' && names.some((name) => valueOf(name) === receipt.id));
  if (needsNoBody) return callOf(route, form, method, url, undefined);
  const schema = affordance?.kind === 'event' ? affordance.cancellation : undefined;
  const known = (name: string, member: JsonObject): unknown =>
    isCallback(name, member)
      ? callbackURL
      : (valueOf(name) ?? (AFFORDANCE_NAME.test(name) ? affordance?.name : undefined));
  return callOf(route, form, method, url, schema ? fill(schema, known) : { ...receipt.members, callbackURL });
}

/** By the event's `cancellation` schema, or else as the profile says, or else by any form for it. */
export function cancelCall(
  route: Route,
  request: Request,
  receipt: Receipt,
  callbackUrl: string,
): HttpRequest | undefined {
  const { affordance, form } = route;
  const described = affordance?.kind === 'event' && affordance.cancellation !== undefined;
  const byLocation = receipt.location ? callOf(route, form, 'DELETE', receipt.location, undefined) : undefined;
  for (const ending of endingForms(route)) {
    if (byLocation && (ending === form || !(described || ending.variables.length > 0))) break;
    try {
      return cancelByForm(route, ending, request, receipt, callbackUrl);
    } catch {
      // The reply does not fill this form's variables; the next form may need none.
    }
  }
  return byLocation;
}
