// The process of opcua-server.js.
const { createRequire } = require('node:module');
const path = require('node:path');

const load = createRequire(require.resolve('../../companions/opcua/package.json'));
const ua = Object.assign(
  {},
  ...['client', 'address-space', 'data-access', 'server', 'certificate-manager', 'nodesets'].map((name) =>
    load(`node-opcua-${name}`),
  ),
);
const scope = { ua, state: { requests: {} } };

async function create({ host, port, folder, modes = ['None', 'SignAndEncrypt'], users = {}, ...options }) {
  const store = (name, automaticallyAcceptUnknownCertificate) =>
    new ua.OPCUACertificateManager({ rootFolder: path.join(folder, name), automaticallyAcceptUnknownCertificate });
  const server = new ua.OPCUAServer({
    host,
    port,
    resourcePath: options.path,
    serverInfo: { applicationUri: options.applicationUri ?? 'urn:test:plant', applicationName: { text: 'Test plant' } },
    securityModes: modes.map((mode) => ua.MessageSecurityMode[mode]),
    securityPolicies: [ua.SecurityPolicy.Basic256Sha256, ...(modes.includes('None') ? [ua.SecurityPolicy.None] : [])],
    allowAnonymous: options.allowAnonymous ?? true,
    userManager: { isValidUser: (name, password) => Object.hasOwn(users, name) && users[name] === password },
    serverCertificateManager: store('pki', options.trustsClients ?? true),
    userCertificateManager: store('users', false),
    nodeset_filename: ['standard', ...(options.nodesets ?? [])].map((name) => ua.nodesets[name]),
    ...options.server,
  });
  await server.initialize();
  server.on('request', ({ schema: { name } }) => (scope.state.requests[name] = (scope.state.requests[name] ?? 0) + 1));
  Object.assign(scope, { server, addressSpace: server.engine.addressSpace });
}

async function handle({ options, source, args }) {
  if (options) await create(options);
  const result = await (0, eval)(`(${source})`)(scope, ...args);
  if (!options) return result;
  await scope.server.start();
  return scope.server.getCertificate();
}

process.on('disconnect', () => process.exit());
process.on('message', ({ id, ...call }) =>
  handle(call).then(
    (result) => process.send({ id, result }),
    (error) => process.send({ id, error: error.stack }),
  ),
);
