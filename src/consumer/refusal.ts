import { type ErrorCause, WotError } from '../errors';
import { getMember } from '../support/json';

const REASON_LENGTH = 300;

/** A refusal that the Thing put into a payload, with its reason in the text where it gives one. */
export function refusalOf(what: string, cause: ErrorCause): WotError {
  const { body } = cause;
  const texts = [...['detail', 'title', 'message', 'description'].map((name) => getMember(body, name)), body];
  const reason = texts.find((text) => typeof text === 'string');
  // A longer one is left to the cause: cutting it could leave half of a secret, which no longer matches.
  return new WotError('rejected', reason && reason.length <= REASON_LENGTH ? `${what}: ${reason}` : what, { cause });
}
