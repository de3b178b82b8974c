import type { NodeAPI } from 'node-red';
import { toWotError, WotError } from '../../src/errors';
import { isObject, type JsonObject } from '../../src/support/json';
import { conceal, revealId } from '../runtime/hidden-secrets';
import type { ProblemView } from './view-model';

export interface AdminRequest {
  /** Whatever the client sent, unchecked. */
  readonly body: JsonObject;
  /** The editor's language. */
  readonly language: string | undefined;
}

export function problemOf(thrown: unknown, redact = (text: string): string => text): ProblemView {
  const { code, message, details } = toWotError(thrown, 'invalid-td');
  const { untrustedServer, untrustedClient } = details;
  return { code, message: redact(message), untrustedServer, untrustedClient };
}

/** Ids that hold a secret are sent to the editor masked. This restores them in a request. */
function withUnmaskedIds(body: JsonObject): JsonObject {
  const reveal = (id: unknown): unknown => (typeof id === 'string' ? revealId(id) : id);
  const { id, ids, fields, requests } = body;
  return {
    ...body,
    id: reveal(id),
    ids: Array.isArray(ids) ? ids.map(reveal) : ids,
    fields: isObject(fields) ? { ...fields, thingId: reveal(fields.thingId) } : fields,
    requests: Array.isArray(requests)
      ? requests.map((each: unknown) => (isObject(each) ? withUnmaskedIds({ ...each, requests: undefined }) : each))
      : requests,
  };
}

/**
 * Serves JSON at `wot/<path>`. A route with `read` permission must neither change anything nor reach an address of the
 * caller's choosing. A handler's failure becomes a 400 with a Problem. No answer holds a secret from the environment.
 */
export function route(
  RED: NodeAPI,
  method: 'get' | 'post',
  path: string,
  permission: 'read' | 'write',
  handle: (call: AdminRequest) => unknown,
): void {
  RED.httpAdmin[method](`/wot/${path}`, RED.auth.needsPermission(`wot.${permission}`), (request, response) => {
    // Text that the user sent in this request, such as from the Add box, is not masked in the answer.
    const isKnown = (secret: string): boolean =>
      permission === 'write' && (JSON.stringify(request.body) ?? '').includes(secret);
    const send = (value: unknown): void => {
      const json = JSON.stringify(value, (_, each: unknown) =>
        typeof each === 'string' ? conceal(each, isKnown) : each,
      );
      response.set('cache-control', 'no-store').type('json').send(json);
    };
    const answer = async (): Promise<void> => {
      // Another site's page can post a form to an editor that has no login, but cannot post JSON.
      if (method === 'post' && !request.is('json')) throw new WotError('invalid-input', 'the body must be JSON');
      const body = isObject(request.body) ? withUnmaskedIds(request.body) : {};
      const language = request.get('accept-language')?.split(/[,;]/)[0]?.trim();
      send((await handle({ body, language })) ?? {});
    };
    answer().catch((error) => {
      response.status(400);
      send(problemOf(error));
    });
  });
}
