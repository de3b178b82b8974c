import { WotError } from '../errors';
import type { SecurityScheme } from '../td/thing';

function nameOf({ scheme, definition }: SecurityScheme): string {
  return `${scheme} security ("${definition}")`;
}

export function missing(scheme: SecurityScheme, what: string): WotError {
  return new WotError('unauthorized', `${nameOf(scheme)} needs ${what}; enter it in the credentials`, { unsent: true });
}

export function unusable(scheme: SecurityScheme, why: string): WotError {
  return new WotError('unsupported', `${nameOf(scheme)} ${why}`, { unsent: true });
}
