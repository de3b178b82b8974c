import { STATUS_CODES } from 'node:http';
import { messageOf } from '../errors';

/** RFC 7807. */
export interface ProblemDetails {
  readonly type: string;
  readonly title: string;
  readonly status: number;
  readonly detail: string;
}

/** Why a hosted Thing refuses a request. The status is HTTP's, and the other protocols translate it. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    detail: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(detail);
  }

  toJSON(): ProblemDetails {
    const { status, message: detail } = this;
    return { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status, detail };
  }
}

export function toProblem(error: unknown): Problem {
  return error instanceof Problem ? error : new Problem(500, messageOf(error));
}

/** A refusal after which the client may repeat its request, since nothing was done. */
export function busy(detail: string): Problem {
  return new Problem(503, detail, { 'retry-after': '1' });
}
