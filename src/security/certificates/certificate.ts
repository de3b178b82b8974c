import { createHash, X509Certificate } from 'node:crypto';

/** Far more than a certificate with a hundred names takes. */
const LARGEST_CERTIFICATE = 64 * 1024;

/** The first certificate of a chain in DER. Undefined for anything else. */
export function parseCertificate(der: Buffer): X509Certificate | undefined {
  try {
    const certificate = new X509Certificate(der);
    const { raw } = certificate;
    // Node looks for PEM first, and would find one that is quoted inside another certificate.
    return raw.length <= LARGEST_CERTIFICATE && raw.equals(der.subarray(0, raw.length)) ? certificate : undefined;
  } catch {
    return undefined;
  }
}

/** In lower-case hex digits. */
export function thumbprintOf({ raw }: X509Certificate, hash: 'sha1' | 'sha256' = 'sha256'): string {
  return createHash(hash).update(raw).digest('hex');
}
