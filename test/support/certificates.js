const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { temporaryFolder } = require('./programs');

/** `{ cert, key }` as PEM, for localhost and 127.0.0.1. Call `needProgram(this, 'openssl')` first. */
function selfSignedCertificate() {
  const folder = temporaryFolder();
  const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', 'key'];
  const names = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  execFileSync('openssl', ['req', '-x509', '-days', '2', ...newKey, ...names, '-out', 'cert'], {
    cwd: folder,
    stdio: 'pipe',
  });
  const read = (name) => fs.readFileSync(path.join(folder, name), 'utf8');
  return { cert: read('cert'), key: read('key') };
}

module.exports = { selfSignedCertificate };
