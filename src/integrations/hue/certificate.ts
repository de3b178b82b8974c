// Which certificate a bridge must show before it gets the key. It names the bridge's id, and no address.
import { createHash, type X509Certificate } from 'node:crypto';
import { asText, type BaseContext, type CertificateRule, getMember, WotError } from '../../index';
import { VENDOR_ROOTS } from './roots';

/** A TD's `tw:peer`. */
export type BridgePeer = {
  /** In lower case. */
  readonly bridgeId: string;
  /** Only for a bridge without a trusted chain: the SHA-256 of its SubjectPublicKeyInfo, in base64 (RFC 7469, 2.4). */
  readonly publicKey?: string;
};

const ADD_ANEW = 'if the bridge was replaced or reset, delete its source and Things and add it again';

/** For the one read that needs no key, and that says which id to expect. */
export const ANY_CERTIFICATE: CertificateRule = { key: 'hue', roots: [], check: () => undefined };

/** After a rule has refused a certificate: the pin that would accept it, if a first contact may do so. */
export function acceptablePinIn(error: unknown): string | undefined {
  const isRefusal = error instanceof WotError && error.details.unsent && error.cause?.status === undefined;
  return isRefusal ? asText(getMember(error.cause?.body, 'publicKey')) : undefined;
}

const nameIn = (certificate: X509Certificate): string | undefined =>
  bridgeIdOf(/^CN=(.*)$/m.exec(certificate.subject)?.[1]);

/** Refuses every certificate before anything is sent, with its name as `cause.body.name`. */
export const NAME_ONLY: CertificateRule = {
  key: 'hue name',
  roots: [],
  check(certificate) {
    const cause = { body: { name: nameIn(certificate) } };
    throw new WotError('unreachable', 'only its certificate was read', { unsent: true, cause });
  },
};

export function bridgeIdOf(text: unknown): string | undefined {
  return typeof text === 'string' && /^[\da-z]{1,64}$/i.test(text) ? text.toLowerCase() : undefined;
}

/** The form that every real bridge's id has. */
export const isFullId = (id: string | undefined): id is string => /^[\da-f]{16}$/.test(id ?? '');

/** Throws if the bridge's own resources state another id than its certificate. */
export function checkListedId(listed: unknown, { bridgeId }: BridgePeer): void {
  const id = bridgeIdOf(listed);
  if (!isFullId(id) || id === bridgeId) return;
  const text = `the certificate is for the Hue bridge ${bridgeId}, but the bridge says that it is ${id}`;
  throw new WotError('unreachable', `${text}; check the address`, { unsent: true });
}

export function peerOf(term: unknown): BridgePeer {
  const bridgeId = bridgeIdOf(getMember(term, 'bridgeId'));
  const publicKey = asText(getMember(term, 'publicKey'));
  if (bridgeId) return { bridgeId, ...(publicKey && { publicKey }) };
  throw new WotError('invalid-td', 'its "tw:peer" names no Hue bridge; drag the Thing from the palette again');
}

function checkName(certificate: X509Certificate, bridgeId: string, url: string): void {
  const name = nameIn(certificate);
  if (name === bridgeId) return;
  const text = `the certificate of ${url} is for ${name ?? 'another name'}, not for the Hue bridge ${bridgeId}`;
  throw new WotError('unreachable', `${text}, so the key was not sent; check the address, or ${ADD_ANEW}`, {
    unsent: true,
  });
}

function reasonFor({ publicKey }: BridgePeer, isSelfSigned: boolean): string {
  if (publicKey) return `is not the one that the Hue bridge had before; ${ADD_ANEW}`;
  return isSelfSigned
    ? "is self-signed, but one from a trusted authority is expected; check that this is the Hue bridge's address"
    : "is not from a trusted authority, or not valid today; check this machine's clock, or add its CA to a TLS setting";
}

export function certificateRule(peer: BridgePeer, { url, tls }: BaseContext & { url: string }): CertificateRule {
  const isUnverified = tls?.rejectUnauthorized === false;
  return {
    key: `hue ${peer.bridgeId} ${peer.publicKey ?? ''}`,
    roots: VENDOR_ROOTS,
    check(certificate, isTrusted) {
      checkName(certificate, peer.bridgeId, url);
      if (isTrusted) return;
      const spki = certificate.publicKey.export({ type: 'spki', format: 'der' });
      const publicKey = createHash('sha256').update(spki).digest('base64');
      if (publicKey === peer.publicKey) return;
      const isSelfSigned = certificate.issuer === certificate.subject;
      // A TLS setting that verifies rules out self-signed certificates.
      const mayBePinned = isUnverified || (isSelfSigned && !tls);
      const text = `the key was not sent, since the certificate of ${url} ${reasonFor(peer, isSelfSigned)}`;
      throw new WotError('unreachable', text, { unsent: true, ...(mayBePinned && { cause: { body: { publicKey } } }) });
    },
  };
}
