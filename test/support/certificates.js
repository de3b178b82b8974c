const { execFileSync } = require('node:child_process');
const { X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { temporaryFolder } = require('./programs');

/** `{ cert, key }` as PEM, for localhost and 127.0.0.1. Call `needProgram(this, 'openssl')` first. */
function selfSignedCertificate({ subject = '/CN=localhost', names = 'DNS:localhost,IP:127.0.0.1' } = {}) {
  const folder = temporaryFolder();
  const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', 'key'];
  const naming = ['-subj', subject, '-addext', `subjectAltName=${names}`];
  execFileSync('openssl', ['req', '-x509', '-days', '2', ...newKey, ...naming, '-out', 'cert'], {
    cwd: folder,
    stdio: 'pipe',
  });
  const read = (name) => fs.readFileSync(path.join(folder, name), 'utf8');
  return { cert: read('cert'), key: read('key') };
}

/** The SHA-256 thumbprint of a certificate in DER or PEM, as the pack writes it. */
function thumbprintOf(certificate) {
  return new X509Certificate(certificate).fingerprint256.replaceAll(':', '').toLowerCase();
}

/** Gives the pack in this process an empty storage folder. */
function useEmptyStorage() {
  const { storage } = require('../../dist/src/support/storage');
  return Object.assign(storage, { folder: temporaryFolder(), isReadOnly: false }).folder;
}

/** Does what the user's Trust does, for the pack in this process. `der` is the certificate of the server at `url`. */
function trustServer(url, der) {
  const { checkCertificate, trustCertificate } = require('../../dist/src/security/certificates/trust');
  try {
    checkCertificate(url, der, false);
  } catch (error) {
    if (!error.details?.untrustedServer) throw error;
    trustCertificate(error.details.untrustedServer, thumbprintOf(der));
  }
}

module.exports = { selfSignedCertificate, thumbprintOf, trustServer, useEmptyStorage };
