export type ErrorCode =
  | 'unreachable'
  | 'timeout'
  | 'unauthorized'
  | 'rejected'
  | 'invalid-input'
  | 'invalid-output'
  | 'invalid-td'
  | 'unknown-thing'
  | 'unknown-affordance'
  | 'unsupported'
  | 'overloaded';

/** What a flow finds in `msg.error.cause`. Plain data, and never a library's error, which may hold credentials. */
export interface ErrorCause {
  /** The protocol's own status: 404, "4.04", a Modbus exception code, "failed". */
  status?: number | string;
  body?: unknown;
  /** After a partial failure of a write to several properties. */
  written?: string[];
  failed?: string[];
}

export interface ErrorDetails {
  cause?: ErrorCause;
  /** True only where it is certain that nothing reached the Thing, so that a command may go by another form. */
  unsent?: boolean;
  /** The Thing is busy and did not act, so the request may be sent again. */
  busy?: boolean;
  /** The same, where the Thing says after how many ms. */
  retryAfter?: number;
  /** The Thing has no such resource or method (404, 405, 501 and their kin in other protocols). */
  absent?: boolean;
  /** The Thing neither answered nor refused: it may be frozen. A `timeout` says so by itself. */
  silent?: boolean;
  /** The pack itself ended the call, so it says nothing about the Thing. */
  local?: boolean;
  /** The companion package that has to be installed. */
  missingPackage?: string;
  /** The `host:port` of a server whose certificate waits for the user to trust it. */
  untrustedServer?: string;
  /** The server does not trust the integration's client certificate. The editor offers its download. */
  untrustedClient?: boolean;
}

/** Every failure of the core. The message gives the cause and the remedy; the consumer adds Thing and affordance. */
export class WotError extends Error {
  declare readonly cause?: ErrorCause;
  readonly code: ErrorCode;
  readonly details: ErrorDetails;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause && { cause: details.cause });
    this.code = code;
    this.details = details;
  }

  /** The same failure, with what it is about put in front. */
  about(subject: string): WotError {
    return new WotError(this.code, `${subject}: ${this.message}`, this.details);
  }
}

/** For an error that a module keeps. Its stack would keep alive whatever first loaded the module, such as a node. */
export function withoutStack<E extends Error>(error: E): E {
  error.stack = String(error);
  return error;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function toWotError(error: unknown, code: ErrorCode): WotError {
  return error instanceof WotError ? error : new WotError(code, messageOf(error));
}

/** The peer is silent, as opposed to answering with an error. */
export function isOutage({ code }: WotError): boolean {
  return code === 'unreachable' || code === 'timeout';
}
