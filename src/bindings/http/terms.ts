// The method and headers of an operation: the form's `htv:` terms, and the defaults of the HTTP profiles.
import { WotError } from '../../errors';
import { isToken, toFieldValue } from '../../support/http-syntax';
import { asText, getMember, setMember, toArray } from '../../support/json';
import type { EndingOperation, Form, Operation } from '../../td/thing';

/** The transport writes these. A TD that could set them could smuggle a second request in. */
const FRAMING = /^(content-length|transfer-encoding|connection|keep-alive|upgrade|expect|te|trailer)$/;

function defaultMethod(op: Operation | EndingOperation, webhook: boolean): string {
  if (op.startsWith('write')) return 'PUT';
  if (op === 'cancelaction' || op.startsWith('un')) return 'DELETE';
  return op === 'invokeaction' || (webhook && /^(observe|subscribe)/.test(op)) ? 'POST' : 'GET';
}

function kindOf(method: string): string {
  return method === 'GET' || method === 'DELETE' ? method : 'sending';
}

/** A form with several operations should name no method. If it does, that is for the operations that it suits. */
export function methodOf(form: Form, op: Operation | EndingOperation, webhook = false): string {
  const usual = defaultMethod(op, webhook);
  const named = asText(form.terms['htv:methodName'])?.trim().toUpperCase();
  if (!named || !form.ops.includes(op)) return usual;
  if (!isToken(named) || named === 'CONNECT') {
    throw new WotError('invalid-td', 'htv:methodName is not a usable HTTP method', { unsent: true });
  }
  const starting = form.ops.filter((other) => !other.startsWith('un'));
  if (op.startsWith('un')) return starting.length > 0 ? usual : named;
  const kinds = new Set(starting.map((other) => kindOf(defaultMethod(other, webhook))));
  return kinds.size === 1 || kindOf(named) === kindOf(usual) ? named : usual;
}

function fieldValue(name: string, text: string): string {
  const value = isToken(name) ? toFieldValue(text) : undefined;
  if (value !== undefined) return value;
  const advice = 'has a character that HTTP does not allow; correct the TD';
  throw new WotError('invalid-td', `the header ${JSON.stringify(name.slice(0, 40))} ${advice}`, { unsent: true });
}

/** `defaults` with the form's `htv:headers` on top, under lower-case names. */
export function headersOf(form: Form, defaults: Record<string, string | undefined>): Record<string, string> {
  const fields = new Map(Object.entries(defaults));
  const named = new Set<string>();
  for (const header of toArray(form.terms['htv:headers'])) {
    const member = (name: string): unknown => getMember(header, `htv:${name}`) ?? getMember(header, name);
    const name = asText(member('fieldName'))?.trim().toLowerCase();
    const value = member('fieldValue');
    if (!name || FRAMING.test(name) || !['string', 'number', 'boolean'].includes(typeof value)) continue;
    const earlier = named.has(name) ? `${fields.get(name)}${name === 'cookie' ? ';' : ','} ` : '';
    fields.set(name, earlier + String(value));
    named.add(name);
  }
  const headers: Record<string, string> = {};
  for (const [name, value] of fields) if (value !== undefined) setMember(headers, name, fieldValue(name, value));
  return headers;
}
