// Puts a credential where a scheme's `in` and `name` say.
import { WotError } from '../errors';
import { isToken, toFieldValue } from '../support/http-syntax';
import { isObject } from '../support/json';
import { parsePointer, withValueAt } from '../support/json-pointer';
import type { SecurityScheme } from '../td/thing';
import { unusable } from './refusals';
import type { Protection } from './scheme';

/** Headers that frame or route a request, which a TD must not have filled with a secret. */
const FRAMING = /^(host|content-length|transfer-encoding|connection|keep-alive|upgrade|expect|__proto__)$/;

export function headerFor(scheme: SecurityScheme): string {
  if (scheme.proxy) return 'proxy-authorization';
  const name = scheme.name?.toLowerCase() || 'authorization';
  if (!isToken(name) || FRAMING.test(name)) throw unusable(scheme, 'names a header that cannot carry a credential');
  return name;
}

export function fieldValueOf(credential: string): string {
  const value = toFieldValue(credential);
  if (value !== undefined) return value;
  throw new WotError('unauthorized', 'a credential holds a line break or control character; enter it again', {
    unsent: true,
  });
}

export function inHeader(name: string, credential: string): Protection {
  const value = fieldValueOf(credential);
  return { authorize: ({ headers }) => void (headers[name] = value) };
}

function inQuery(name: string, secret: string): Protection {
  const prefix = `${encodeURIComponent(name)}=`;
  const parameter = prefix + encodeURIComponent(secret);
  return {
    keys: [secret],
    authorize(request) {
      const start = request.target.indexOf('?') + 1;
      if (start === 0) return void (request.target += `?${parameter}`);
      // A redirect or a link may bring the parameter back.
      const others = request.target.slice(start).split('&');
      const query = [...others.filter((other) => other && !other.startsWith(prefix)), parameter];
      request.target = request.target.slice(0, start) + query.join('&');
    },
  };
}

function inCookie(name: string, secret: string): Protection {
  const cookie = `${name}=${/^[\x21-\x7e]*$/.test(secret) && !secret.includes(';') ? secret : encodeURIComponent(secret)}`;
  return {
    authorize: ({ headers }) => void (headers.cookie = headers.cookie ? `${headers.cookie}; ${cookie}` : cookie),
  };
}

function inBody(pointer: string, secret: string): Protection {
  const path = parsePointer(pointer.replace(/^#/, ''));
  const takesArray = /^(\d+|-)$/.test(path[0] ?? '');
  const sealBody = (value: unknown): unknown => {
    const hasRoom = Array.isArray(value) ? takesArray : isObject(value) && !ArrayBuffer.isView(value);
    if (hasRoom || value === undefined) return withValueAt(value, path, secret);
    const advice = 'send an object, or give the form a tw:pointer that wraps the value';
    throw new WotError('invalid-input', `the key in the body would take the place of the value; ${advice}`, {
      unsent: true,
    });
  };
  return { keys: [secret], sealBody };
}

/** In a header the secret follows `prefix`; elsewhere it has none, and goes under the scheme's name or `fallbackName`. */
export function place(scheme: SecurityScheme, secret: string, prefix: string, fallbackName?: string): Protection {
  const { in: where = 'header' } = scheme;
  if (scheme.proxy || where === 'header' || where === 'auto') return inHeader(headerFor(scheme), prefix + secret);
  const name = scheme.name || fallbackName;
  if (!name) throw unusable(scheme, `does not say where in the ${where} the credential goes; add "name" to the TD`);
  switch (where) {
    case 'query':
      return inQuery(name, secret);
    case 'body':
      return inBody(name, secret);
    case 'uri':
      return { keys: [secret], uriVariables: { [name]: secret } };
    case 'cookie':
      if (!isToken(name)) throw unusable(scheme, 'has a name that no cookie can have');
      return inCookie(name, secret);
  }
}
