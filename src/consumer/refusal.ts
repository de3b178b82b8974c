import { isUnauthorized } from '../api/hooks';
import { type ErrorCause, WotError } from '../errors';
import { getMember } from '../support/json';

const REASON_LENGTH = 300;

/** A refusal that the Thing put into a payload, with its reason in the text where it gives one. */
export function refusalOf(what: string, cause: ErrorCause): WotError {
  const { body } = cause;
  const texts = [...['detail', 'title', 'message', 'description'].map((name) => getMember(body, name)), body];
  const reason = texts.find((text) => typeof text === 'string');
  // A longer one is left to the cause: cutting it could leave half of a secret, which no longer matches.
  const text = reason && reason.length <= REASON_LENGTH ? `${what}: ${reason}` : what;
  // A failed action has a status. It was started, so our credentials were accepted.
  return cause.status === undefined && isAboutCredentials(body, reason)
    ? new WotError('unauthorized', `${text}; check the credentials`, { cause })
    : new WotError('rejected', text, { cause });
}

/** By HTTP's status code, in words, or in a way that an integration knows. */
function isAboutCredentials(body: unknown, reason = ''): boolean {
  const codes = [getMember(body, 'code'), getMember(body, 'status'), body];
  return (
    isUnauthorized(body) || codes.some((code) => code === 401 || code === 403) || /^unauthori[sz]ed\b/i.test(reason)
  );
}
