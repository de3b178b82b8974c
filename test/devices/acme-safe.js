// A made-up kind of server on TLS, with no certificate authority: each side must be told to trust the other.
const { X509Certificate } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const tls = require('node:tls');
const { selfSignedCertificate, thumbprintOf } = require('../support/certificates');

const NAMING = { subject: '/O=Acme/CN=<b>Safe', names: 'URI:urn:example:safe,DNS:safe.example,IP:192.0.2.1' };

/** It answers the clients whose thumbprints are in `clients`, or any with `trustsAll`. `passwords` is what it was sent. */
async function startSafe({ identity = selfSignedCertificate(NAMING), trustsAll = false } = {}) {
  const safe = { clients: new Set(), passwords: [] };
  const server = tls.createServer({ requestCert: true, rejectUnauthorized: false }, (socket) => {
    const isTrusted = trustsAll || safe.clients.has(thumbprintOf(socket.getPeerCertificate().raw));
    socket.on('error', () => {});
    socket.on('data', (request) => {
      safe.passwords.push(JSON.parse(request).password);
      socket.end(JSON.stringify(isTrusted ? { level: 7 } : {}));
    });
  });
  safe.renew = (next = selfSignedCertificate(NAMING)) => {
    server.setSecureContext(next);
    Object.assign(safe, {
      identity: next,
      der: new X509Certificate(next.cert).raw,
      thumbprint: thumbprintOf(next.cert),
    });
  };
  safe.renew(identity);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  safe.port = server.address().port;
  safe.address = `127.0.0.1:${safe.port}`;
  safe.url = `safe://${safe.address}`;
  safe.stop = () => new Promise((resolve) => server.close(() => resolve()));
  return safe;
}

function identityIn({ storageFolder }) {
  const file = path.join(storageFolder(), 'identity.json');
  if (!fs.existsSync(file)) fs.writeFileSync(file, JSON.stringify(selfSignedCertificate({ subject: '/CN=Node-RED' })));
  return JSON.parse(fs.readFileSync(file));
}

async function readLevel(context, url, password) {
  const { hostname: host, port } = new URL(url);
  const socket = tls.connect({ host, port: Number(port), rejectUnauthorized: false, ...identityIn(context) });
  try {
    await once(socket, 'secureConnect');
    context.checkCertificate(url, socket.getPeerCertificate().raw);
    socket.write(JSON.stringify({ password }));
    const { level } = JSON.parse(await once(socket, 'data'));
    if (level !== undefined) return level;
    const details = { untrustedClient: true };
    throw Object.assign(new Error('the safe does not trust Node-RED'), { code: 'unauthorized', details });
  } finally {
    socket.destroy();
  }
}

function safeTd(url) {
  return {
    '@context': 'https://www.w3.org/2022/wot/td/v1.1',
    title: 'Safe',
    securityDefinitions: { none: { scheme: 'nosec' } },
    security: 'none',
    properties: { level: { type: 'number', readOnly: true, forms: [{ href: `${new URL('/level', url)}` }] } },
  };
}

const integration = {
  name: 'safe',
  apiVersion: 3,
  // With its key after it, which must never be given out.
  async clientCertificate(context) {
    const { cert, key } = identityIn(context);
    return Buffer.concat([new X509Certificate(cert).raw, Buffer.from(key)]);
  },
  protocols: [
    {
      name: 'safe',
      label: 'Acme safe',
      schemes: ['safe'],
      deliveryMode: (_form, op) => (op === 'readproperty' ? 'request' : undefined),
      open: (context) => ({
        carriesValues: true,
        request: async ({ url }) => ({ value: await readLevel(context, url) }),
      }),
    },
  ],
  deviceKinds: [
    {
      name: 'safe',
      label: 'Acme safe',
      credentials: ['password'],
      origin: ({ port = 7002 }) => ({ scheme: 'safe', port }),
      services: ['_acme-safe._tcp'],
      matchAnnouncement: ({ name }) => ({ title: name, device: `safe:${name}` }),
      recognise: async () => ({ title: 'Safe', isLocked: true }),
      async describe(context) {
        await readLevel(context, context.url, context.credentials.password);
        await context.add({ ...safeTd(context.url), id: 'urn:example:safe' });
      },
    },
  ],
};

/** Returns the function that unregisters it. It also works inside a real Node-RED. */
function registerSafe(members = {}) {
  return require('../../dist/src/api/register').registerIntegration({ ...integration, ...members });
}

module.exports = { registerSafe, safeTd, startSafe };
