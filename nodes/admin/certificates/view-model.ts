// What the certificate routes answer. All of a certificate's text is its server's, and stays text.

export interface CertificateView {
  subject: string;
  issuer: string;
  /** The URI among its alternative names. */
  applicationUri?: string;
  /** Its other alternative names: host names and IP addresses. */
  names: string[];
  /** ISO 8601. Missing where the date cannot be read. */
  validFrom?: string;
  validTo?: string;
  /** In lower-case hex digits. */
  sha1: string;
  sha256: string;
}

export interface TrustedView extends CertificateView {
  /** `host:port`. */
  address: string;
  trustedAt?: string;
}

export interface WaitingView extends CertificateView {
  address: string;
  /** Only an announcement has led to its address. */
  isAnnounced: boolean;
}

export interface CertificatesView {
  /** The integrations that have a client certificate. */
  clients: { integration: string; label: string }[];
  waiting: WaitingView[];
  trusted: TrustedView[];
}

export interface ClientCertificateView extends CertificateView {
  /** In base64. */
  der: string;
  fileName: string;
}
