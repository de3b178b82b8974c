import type { NodeAPI } from 'node-red';
import { toWotError, WotError } from '../../src/errors';
import { isObject, type JsonObject } from '../../src/support/json';
import type { Problem } from './view-model';

export interface Call {
  /** Whatever the client sent, unchecked. */
  readonly body: JsonObject;
  /** The editor's language. */
  readonly language: string | undefined;
}

export function problemOf(thrown: unknown): Problem {
  const { code, message } = toWotError(thrown, 'invalid-td');
  return { code, message };
}

/**
 * Serves JSON at `wot/<path>`. A route with `read` permission must neither change anything nor reach an address of the
 * caller's choosing. A handler's failure becomes a 400 with a Problem.
 */
export function route(
  RED: NodeAPI,
  method: 'get' | 'post',
  path: string,
  permission: 'read' | 'write',
  handle: (call: Call) => unknown,
): void {
  RED.httpAdmin[method](`/wot/${path}`, RED.auth.needsPermission(`wot.${permission}`), (request, response) => {
    const answer = async (): Promise<void> => {
      // Another site's page can post a form to an editor that has no login, but cannot post JSON.
      if (method === 'post' && !request.is('json')) throw new WotError('invalid-input', 'the body must be JSON');
      const body = isObject(request.body) ? request.body : {};
      const language = request.get('accept-language')?.split(/[,;]/)[0]?.trim();
      response.set('cache-control', 'no-store').json((await handle({ body, language })) ?? {});
    };
    answer().catch((error) => response.status(400).json(problemOf(error)));
  });
}
