// Apache httpd: JSON files behind Digest authentication, and a forward proxy behind Basic or Digest.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { accepts, freePort } = require('../support/ports');
const { findProgram, startProcess, temporaryFolder } = require('../support/programs');
const { until } = require('../support/wait');

const MODULES =
  'mpm_event authn_core authn_file authz_core authz_user auth_basic auth_digest proxy proxy_http proxy_connect';

/**
 * Call `needProgram(this, 'apache2')` first. Options: `username`, `password`, `files` (name to value), `nonceLifetime`
 * in seconds, and `proxy` (`Basic` or `Digest`).
 */
async function startApache({ username, password, files = {}, nonceLifetime = 300, proxy }) {
  const folder = temporaryFolder();
  const port = await freePort();
  const write = (name, text) => {
    fs.writeFileSync(path.join(folder, name), text, { mode: 0o644 });
    return path.join(folder, name);
  };
  // Its workers give up root.
  fs.chmodSync(folder, 0o755);
  for (const [name, value] of Object.entries(files)) write(name, JSON.stringify(value));
  const hash = (algorithm, text, encoding) => createHash(algorithm).update(text).digest(encoding);
  const users = {
    Digest: write('digest', `${username}:things:${hash('md5', `${username}:things:${password}`, 'hex')}\n`),
    Basic: write('basic', `${username}:{SHA}${hash('sha1', password, 'base64')}\n`),
  };
  const guard = (type) => [`AuthType ${type}`, 'AuthName things', `AuthUserFile ${users[type]}`, 'Require valid-user'];
  const configuration = [
    ...MODULES.split(' ').map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`),
    ...['ServerName localhost', `Listen 127.0.0.1:${port}`, 'User nobody', 'Group nogroup', 'StartServers 1'],
    ...[`DefaultRuntimeDir ${folder}`, `PidFile ${folder}/pid`, `ErrorLog ${folder}/errors`, `DocumentRoot ${folder}`],
    `CustomLog ${write('access', '')} "%m %U %>s"`,
    ...(proxy
      ? ['ProxyRequests On', 'AllowCONNECT 1024-65535', '<Proxy *>', ...guard(proxy), '</Proxy>']
      : [
          '<Location />',
          ...guard('Digest'),
          `AuthDigestNonceLifetime ${nonceLifetime}`,
          'ForceType application/json',
          '</Location>',
        ]),
  ];
  // One process, so that nothing is left if the tests are killed.
  const child = startProcess(findProgram('apache2'), ['-X', '-f', write('httpd.conf', configuration.join('\n'))]);
  await until(() => {
    if (child.exitCode !== null) throw new Error(`Apache ended:\n${child.log}`);
    return accepts(port);
  }, 'Apache to listen');
  return {
    url: `http://127.0.0.1:${port}`,
    /** Lines such as "GET /level 401". */
    log: () => fs.readFileSync(path.join(folder, 'access'), 'utf8').split('\n').filter(Boolean),
    stop: () => child.stop(),
  };
}

module.exports = { startApache };
