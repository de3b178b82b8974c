// Turns HTTP's error statuses into errors that a user can act on.
import { STATUS_CODES } from 'node:http';
import { WotError } from '../../errors';
import type { ResponseHead } from '../../net/http/head';
import { asText, getMember } from '../../support/json';

/** An error page is for a person to read, not data. */
const MAX_ERROR_BODY = 64 * 1024;
const MAX_DETAIL = 200;

function decodeErrorBody(body: Buffer | undefined, contentType = 'application/json'): unknown {
  if (!body) return undefined;
  const { codecFor } = require('../../codecs/codecs') as typeof import('../../codecs/codecs');
  const start = body.subarray(0, MAX_ERROR_BODY);
  try {
    const value = codecFor(contentType).decode(start);
    // Redaction works on text only.
    return Buffer.isBuffer(value) ? value.toString() : value;
  } catch {
    return start.toString();
  }
}

/** RFC 7807's title and detail, their usual equivalents, or a short plain text, without the status's own phrase. */
function detailOf(body: unknown, phrase: string): string {
  const members = ['title', 'detail', 'message', 'error', 'error_description', 'description'];
  const texts = typeof body === 'string' ? [body] : members.map((name) => asText(getMember(body, name)));
  // Cutting a long text short could leave part of a secret, which redaction would then miss.
  const readable = texts.filter((text) => text?.trim() && text.length <= MAX_DETAIL && !text.trim().startsWith('<'));
  const informative = [...new Set(readable)].filter((text) => text?.trim() !== phrase);
  return informative.slice(0, 2).join(': ').replace(/\s+/g, ' ').trim();
}

function retryAfterOf(head: ResponseHead): number | undefined {
  const text = head.first('retry-after');
  if (!text) return undefined;
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * 1000;
  // A date counts by the Thing's clock alone, since either clock may be wrong.
  const wait = Date.parse(text) - Date.parse(head.first('date') ?? '');
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}

/** What a reverse proxy answers for a Thing that it cannot reach. A Thing that is only busy says when to come back. */
export function isGatewayFailure(error: unknown): boolean {
  const status = error instanceof WotError && error.details.retryAfter === undefined && error.cause?.status;
  return status === 502 || status === 503 || status === 504;
}

/** The Thing itself rejected the request, and not a proxy in front of it. */
export function isRefusal(error: unknown): boolean {
  return error instanceof WotError && error.code === 'rejected' && !isGatewayFailure(error);
}

export function statusError(head: ResponseHead, rawBody: Buffer | undefined): WotError {
  const { status } = head;
  const body = decodeErrorBody(rawBody, head.first('content-type'));
  const cause = body === undefined ? { status } : { status, body };
  const phrase = STATUS_CODES[status] ?? '';
  const detail = detailOf(body, phrase);
  const text = `the Thing answered ${status} ${phrase}`.trim() + (detail ? ` (${detail})` : '');
  if (status === 401 || status === 403 || status === 407) {
    const where = head.url ? ' after a redirect, and credentials never follow one to another origin' : '';
    return new WotError('unauthorized', `${text}${where}; check the credentials`, { cause });
  }
  // Both details invite another try, which must not happen once a command has been carried out.
  if (head.afterCommand) return new WotError('rejected', `${text} when asked for the result`, { cause });
  if (status === 429 || status === 503) {
    const retryAfter = retryAfterOf(head);
    return new WotError('rejected', text, { cause, ...(retryAfter === undefined ? { busy: true } : { retryAfter }) });
  }
  const absent = status === 404 || status === 405 || status === 501;
  return new WotError('rejected', text, { cause, ...(absent && { absent }) });
}
