import { messageOf, WotError } from '../errors';
import { type Address, authorityOf } from '../support/address';
import { getMember } from '../support/json';

const TRUST_ADVICE = 'set its CA certificate in the TLS setting of this Thing';

const CAUSES = new Map([
  ['ECONNREFUSED', 'refused the connection; check that the device is on and the port is right'],
  ['ECONNRESET', 'closed the connection'],
  ['EPIPE', 'closed the connection'],
  ['ETIMEDOUT', 'stopped answering'],
  ['EHOSTUNREACH', 'cannot be reached; check that the device is on and in this network'],
  ['ENETUNREACH', 'is in a network that this machine cannot reach'],
  ['ENOTFOUND', 'is not a known host name'],
  ['EAI_AGAIN', 'could not be looked up'],
  ['DEPTH_ZERO_SELF_SIGNED_CERT', `has a self-signed certificate; ${TRUST_ADVICE}`],
  ['SELF_SIGNED_CERT_IN_CHAIN', `has a certificate from a self-signed authority; ${TRUST_ADVICE}`],
  ['UNABLE_TO_VERIFY_LEAF_SIGNATURE', `has a certificate from an unknown authority; ${TRUST_ADVICE}`],
  ['UNABLE_TO_GET_ISSUER_CERT_LOCALLY', `has a certificate from an unknown authority; ${TRUST_ADVICE}`],
  ['CERT_HAS_EXPIRED', 'has an expired certificate; renew it, or turn verification off in the TLS setting'],
  ['ERR_TLS_CERT_ALTNAME_INVALID', 'has a certificate for another name; set the server name in the TLS setting'],
]);

/** Says in plain words why a socket failed. `unsent` is true only where no byte of the request can have left. */
export function connectionError(error: unknown, address: Address, unsent: boolean): WotError {
  if (error instanceof WotError) return error;
  const cause = CAUSES.get(String(getMember(error, 'code'))) ?? `failed: ${messageOf(error)}`;
  return new WotError('unreachable', `${authorityOf(address)} ${cause}`, { unsent });
}
