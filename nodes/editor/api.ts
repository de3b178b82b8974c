import { messageOf } from '../../src/errors';
import type { ProblemView } from '../admin/view-model';
import { language, t } from './messages';

/** A route answered with an error, or Node-RED did not answer. The message is for the user. */
class ApiError extends Error {
  constructor(readonly problem: ProblemView) {
    super(problem.message);
  }
}

export function problemOf(error: unknown): ProblemView {
  return error instanceof ApiError ? error.problem : { message: messageOf(error) };
}

function refusal({ status, responseJSON }: JQuery.jqXHR): ApiError {
  const problem = responseJSON as Partial<ProblemView> | undefined;
  if (problem?.message) return new ApiError({ code: problem.code, message: problem.message });
  const reason = { 0: 'noAnswer', 401: 'notAllowed', 413: 'tooLarge' }[status] ?? 'failed';
  return new ApiError({ message: t(`common.api.${reason}`, { status }) });
}

/** Calls the admin route `wot/<path>`. */
export function api<Answer>(path: string, body?: object, method = body ? 'POST' : 'GET'): Promise<Answer> {
  return new Promise((resolve, reject) => {
    // The editor adds its root path and the user's token to jQuery's requests for a relative URL.
    void $.ajax({
      url: `wot/${path}`,
      method,
      cache: false,
      headers: { 'Accept-Language': language() },
      ...(body && { contentType: 'application/json', data: JSON.stringify(body) }),
      success: resolve,
      error: (request) => reject(refusal(request)),
    });
  });
}

export function mayRead(): boolean {
  return RED.user.hasPermission('wot.read');
}

/** Whether the user may write to a Thing, invoke it, or have the runtime read a URL. */
export function mayWrite(): boolean {
  return RED.user.hasPermission('wot.write');
}
