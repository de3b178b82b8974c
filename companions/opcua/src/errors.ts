import type { ErrorCode, WotError } from '@thingwire/node-red-wot';
import type { StatusCode } from 'node-opcua-client';

/** The pack takes any error with one of its codes for its own. */
export class UaError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly details: WotError['details'] = {},
  ) {
    super(message);
  }
}

const ADVICE: Readonly<Record<string, string>> = {
  BadNodeIdUnknown: 'check the node id, or let the source browse the server again',
  BadUserAccessDenied: 'give the user name and password of someone who may do this',
  BadTooManySessions: 'close another client, or wait until its session has expired',
};

/** An Uncertain status counts as bad, since a flow would act on a value that may be wrong. */
export function isGood({ value }: StatusCode): boolean {
  return value >>> 30 === 0;
}

export function statusError({ name, description }: Pick<StatusCode, 'name' | 'description'>): UaError {
  const status = name.replace(/#.*/, '');
  const code = status === 'BadUserAccessDenied' ? 'unauthorized' : 'rejected';
  const text = [
    `the server answered ${status}${description && ` (${description.replace(/\.$/, '')})`}`,
    ADVICE[status],
  ];
  return new UaError(code, text.filter(Boolean).join('; '), { cause: { status } });
}

/** The name of the status in one of the library's errors, which has it only as text. */
export function statusIn(error: unknown): string | undefined {
  return /\bBad[A-Z]\w+/.exec(error instanceof Error ? error.message : '')?.[0];
}

export function invalidInput(reason: string): UaError {
  return new UaError('invalid-input', `${reason}; nothing was sent`, { unsent: true });
}

export function invalidForm(reason: string): UaError {
  return new UaError('invalid-td', reason, { unsent: true });
}
