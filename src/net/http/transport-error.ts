// Turns the errors of sockets and HTTP parsers into errors that a user can act on.
import { messageOf, WotError } from '../../errors';
import { type Address, authorityOf } from '../../support/address';
import { getMember } from '../../support/json';
import { connectionError } from '../connection-error';

function codeOf(error: unknown): string {
  return String(getMember(error, 'code'));
}

/** Whether the peer closed or reset a connection that had been made. */
export function isHangUp(error: unknown): boolean {
  return /^(UND_ERR_SOCKET|ECONNRESET|EPIPE)$/.test(codeOf(error)) && !isMalformed(error);
}

/** undici calls an unrequested "100 Continue" a bad response. */
function isMalformed(error: unknown): boolean {
  const code = codeOf(error);
  return code.startsWith('HPE_') || (error as Error).name === 'HTTPParserError' || /^bad /.test(messageOf(error));
}

export function transportError(error: unknown, address: Address, lenient: boolean): WotError {
  const peer = authorityOf(address);
  if (isMalformed(error)) {
    const remedy = lenient
      ? 'check the port and the scheme'
      : 'turn on the "lenient" option of this Thing to accept it';
    return new WotError('invalid-output', `${peer} sent a malformed HTTP reply; ${remedy}: ${messageOf(error)}`);
  }
  switch (codeOf(error)) {
    case 'UND_ERR_HEADERS_OVERFLOW':
      return new WotError('invalid-output', `${peer} sent a reply whose headers are too large`);
    case 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH':
      return new WotError('unreachable', `${peer} closed the connection before its reply was complete`);
    case 'UND_ERR_SOCKET':
      return new WotError('unreachable', `${peer} closed the connection`);
    default:
      return connectionError(error, address, false);
  }
}
