// From the answer to an invocation to `msg.invocation`, and from that to the request that queries or cancels it.
import { WotError } from '../../errors';
import { originOfUrl } from '../../support/address';
import { getMember, isObject, type JsonObject, setMember } from '../../support/json';
import { compileTemplate, matchTemplate } from '../../support/uri-template';
import type { Action, Form, Operation, Thing } from '../../td/thing';
import { impliesManagement } from '../forms';
import type { Invocation } from '../interaction';
import type { Answer } from '../plan';
import type { Outgoing, PreparedForm } from '../prepared-form';
import type { Session } from '../session';
import { addressIn, statusAddress } from './status-address';

const ID_MEMBERS = ['id', 'actionID', 'actionId', 'invocationId', 'jobId', 'requestId'];

const lists = (form: Form, op: Operation): boolean => form.ops.includes(op);
const isId = (value: unknown): value is string | number =>
  (typeof value === 'string' && value !== '') || typeof value === 'number';

export function managementForms(action: Action): Form[] {
  return action.forms.filter((form) => lists(form, 'queryaction') || lists(form, 'cancelaction'));
}

/** The variables of the query and cancel forms that only the Thing's answer can fill. */
export function idVariables(action: Action): string[] {
  const invokeForms = action.forms.filter(
    (form) => lists(form, 'invokeaction') && !managementForms(action).includes(form),
  );
  const isKnown = (form: Form, name: string): boolean =>
    invokeForms.some(({ variables }) => variables.includes(name)) ||
    form.security.flat().some((scheme) => scheme.in === 'uri' && scheme.name === name) ||
    action.uriVariables.get(name)?.default !== undefined;
  return [...new Set(managementForms(action).flatMap((form) => form.variables.filter((name) => !isKnown(form, name))))];
}

/** Some TDs use `output` for the first answer, which names the invocation, and say nothing of the result. */
export function describesHandle(action: Action): boolean {
  return ['href', '_links', ...idVariables(action)].some((name) => getMember(action.output?.properties, name));
}

/** Whether its own query and cancel forms work without an invocation. */
export function hasFixedManagement(action: Action): boolean {
  return !impliesManagement(action) && idVariables(action).length === 0;
}

/** `payload` is the answer's body, or one entry of a list of statuses. */
export function invocationFrom(
  session: Session,
  action: Action,
  answer: Answer,
  payload: unknown,
  given?: JsonObject,
): Invocation {
  const invocation: Invocation = { thing: session.thing.id, action: action.name };
  const url = statusAddress(action, answer, payload);
  const variables = { ...given };
  const names = idVariables(action);

  const fromUrl =
    url &&
    managementForms(action)
      .map((form) => matchTemplate(form.href, url))
      .find((match) => match?.size);
  const plainId =
    isId(payload) && addressIn(payload) === undefined && names.length > 0
      ? payload
      : ID_MEMBERS.map((name) => getMember(payload, name)).find(isId);
  let id = plainId;
  for (const name of names) {
    const value = [
      getMember(payload, name),
      fromUrl && fromUrl.get(name),
      getMember(given, name),
      plainId,
      url && lastSegment(url),
    ].find(isId);
    if (value !== undefined) setMember(variables, name, value);
    id ??= value;
  }
  if (url !== undefined) invocation.href = storable(url, answer.via, session);
  if (id !== undefined) invocation.id = String(id);
  if (Object.keys(variables).length > 0) invocation.uriVariables = variables;
  return invocation;
}

/**
 * The invocation that a message means to a node that is set to the action `name`. One left over from another action
 * is ignored by a node that needs none.
 */
export function invocationIn(value: unknown, thing: Thing, name: string | undefined): Invocation | undefined {
  const invocation = checkInvocation(value);
  const action = name === undefined ? undefined : thing.actions.get(name);
  if (!invocation && !action && !name) throw missingInvocation();
  return action && invocation?.action !== action.name && hasFixedManagement(action) ? undefined : invocation;
}

export function missingInvocation(): WotError {
  return new WotError('invalid-input', 'msg.invocation is missing; take it from the second output of an invoke node');
}

/** `msg.invocation` may have been stored and edited, so each member is checked. */
function checkInvocation(value: unknown): Invocation | undefined {
  if (value === undefined || value === null) return undefined;
  const isOptional = (name: string, isValid: (member: unknown) => boolean): boolean =>
    getMember(value, name) === undefined || isValid(getMember(value, name));
  const isText = (member: unknown): boolean => typeof member === 'string';
  if (
    isText(getMember(value, 'action')) &&
    isOptional('href', isText) &&
    isOptional('id', isId) &&
    isOptional('uriVariables', isObject)
  ) {
    return value as Invocation;
  }
  throw new WotError('invalid-input', 'msg.invocation is not one that an invoke node gave');
}

/** Whether there is a way to tell the Thing which invocation is meant, or no need to. */
export function identifies(action: Action, invocation: Invocation, forms: readonly Form[]): boolean {
  if (invocation.href !== undefined) return true;
  // Without forms of its own, only a protocol that names invocations by id can go on.
  if (impliesManagement(action))
    return invocation.id !== undefined && forms.some(({ scheme }) => scheme.startsWith('ws'));
  const needed = idVariables(action).filter((name) => getMember(invocation.uriVariables, name) === undefined);
  return forms.some(({ variables }) => !variables.some((name) => needed.includes(name)));
}

/** The message that queries or cancels an invocation by one form. */
export function addressTo(
  action: Action,
  invocation: Invocation,
  via: PreparedForm,
  variables: JsonObject | undefined,
): Outgoing {
  const { form, security } = via;
  const message = { variables, actionId: invocation.id === undefined ? undefined : String(invocation.id) };
  // A cancel form with an address of its own is not the status resource.
  const isStatusResource = action.forms.some(
    (other) => other.href === form.href && (lists(other, 'queryaction') || lists(other, 'invokeaction')),
  );
  if (invocation.href === undefined || !isStatusResource || !/^(http|coap)/.test(form.scheme)) return message;

  const origin = originOfUrl(form.href);
  const href = compileTemplate(invocation.href)(security.uriVariables);
  if (href.startsWith('/')) return { ...message, url: `${origin}${href}` };
  if (originOfUrl(href) === origin) return { ...message, url: href };
  if (form.variables.length > 0 && !impliesManagement(action)) return message;
  // Credentials are for the form's origin alone. A device behind NAT or a proxy gives such a wrong origin for itself.
  return { ...message, url: `${origin}${href.replace(/^[^/]*\/\/[^/?]*\/?/, '/')}` };
}

function lastSegment(url: string): string | undefined {
  return matchTemplate(url.replace(/\/[^/?#]*([?#].*)?$/s, '/{id}'), url)?.get('id');
}

/** Without secrets, and as a path where it can be, so that it still serves after the Thing has moved. */
function storable(url: string, via: PreparedForm, { settings }: Session): string {
  const isHome = originOfUrl(url) === originOfUrl(via.form.href);
  let href = (isHome ? url.replace(/^[^/]*\/\/[^/?]*\/?/, '/') : url.replace(/\/\/[^/]*@/, '//')).replace(
    /[{}]/g,
    encodeURIComponent,
  );
  for (const [name, key] of Object.entries(via.security.uriVariables ?? {})) {
    href = href.replaceAll(encodeURIComponent(key), `{${name}}`);
  }
  const [path = '', query] = href.split(/\?(.*)/s);
  const redact = settings.redactCredentials ?? settings.redact;
  const parameters = query?.split('&').filter((parameter) => redact(parameter) === parameter) ?? [];
  return redact(path) + (parameters.length > 0 ? `?${parameters.join('&')}` : '');
}
