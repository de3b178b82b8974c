// The Counter on node-opcua's server: once without security, and once only with encryption and a password.
const { execFileSync } = require('node:child_process');
const { X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const path = require('node:path');
const { freePort } = require('../../support/ports');
const { temporaryFolder } = require('../../support/programs');
const { affordances } = require('./counter');

const COMPANION = path.join(__dirname, '../../../companions/opcua');
const APPLICATION = 'urn:example:counter-server';
const NAMESPACE = 'urn:example:counter';
const LOGIN = { username: 'operator', password: 'shift-2' };

const ENCRYPTED = {
  securityDefinitions: {
    channel: { scheme: 'uav:channelsec', 'uav:securityMode': 'SignAndEncrypt', 'uav:securityPolicy': 'Basic256Sha256' },
    login: { scheme: 'uav:authentication', 'uav:userIdentityToken': 'UserName' },
    both: { scheme: 'combo', allOf: ['channel', 'login'] },
  },
  security: 'both',
};

let ownKeys;

/** The folder with the server's `cert.pem` and `key.pem`. A server that restarts is given the same one. */
function serverKeys() {
  if (ownKeys) return ownKeys;
  const extensions = [
    `subjectAltName=URI:${APPLICATION},DNS:localhost`,
    'keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign',
    'extendedKeyUsage=serverAuth,clientAuth',
  ].flatMap((extension) => ['-addext', extension]);
  const newKey = ['-newkey', 'rsa:2048', '-nodes', '-keyout', 'key.pem', '-out', 'cert.pem'];
  ownKeys = temporaryFolder();
  execFileSync('openssl', ['req', '-x509', '-days', '30', '-subj', '/CN=Counter', ...newKey, ...extensions], {
    cwd: ownKeys,
    stdio: 'pipe',
  });
  return ownKeys;
}

function addCounter(addressSpace, counter, root, { StatusCodes, Variant }) {
  const namespace = addressSpace.registerNamespace(NAMESPACE);
  const named = (name) => ({ browseName: name, nodeId: `s=${root}/${name}` });
  const object = namespace.addObject({ ...named('Counter'), organizedBy: addressSpace.rootFolder.objects });
  for (const name of Object.keys(counter.properties)) {
    const get = () => new Variant({ dataType: 'UInt32', value: counter.properties[name] });
    const set = ({ value }) => counter.write(name, value) ?? StatusCodes.Good;
    const variable = { ...named(name), componentOf: object, dataType: 'UInt32', minimumSamplingInterval: 50 };
    namespace.addVariable({ ...variable, value: { get, set } });
  }
  const method = namespace.addMethod(object, {
    ...named('count'),
    inputArguments: [{ name: 'number', dataType: 'UInt32' }],
    outputArguments: [{ name: 'total', dataType: 'UInt32' }],
  });
  method.bindMethod(async ([{ value }], _context) => ({
    statusCode: StatusCodes.Good,
    outputArguments: [{ dataType: 'UInt32', value: counter.count(value) }],
  }));
}

async function serve(counter, { host, port: given, root, keys = serverKeys() }, isEncrypted) {
  const fromCompanion = createRequire(path.join(COMPANION, 'package.json'));
  const fromServer = createRequire(fromCompanion.resolve('node-opcua-server'));
  const { OPCUAServer } = fromCompanion('node-opcua-server');
  const { OPCUACertificateManager } = fromServer('node-opcua-certificate-manager');
  const { MessageSecurityMode, SecurityPolicy } = fromServer('node-opcua-secure-channel');
  const port = given ?? (await freePort());
  const [certificateFile, privateKeyFile] = ['cert.pem', 'key.pem'].map((name) => path.join(keys, name));
  const store = (name) => {
    const rootFolder = path.join(keys, `${name}-${isEncrypted ? 'encrypted' : 'open'}`);
    return new OPCUACertificateManager({ rootFolder, automaticallyAcceptUnknownCertificate: true });
  };
  const server = new OPCUAServer({
    ...{ host, hostname: host, port, certificateFile, privateKeyFile },
    serverInfo: { applicationUri: APPLICATION },
    serverCertificateManager: store('clients'),
    userCertificateManager: store('users'),
    securityModes: [isEncrypted ? MessageSecurityMode.SignAndEncrypt : MessageSecurityMode.None],
    securityPolicies: [isEncrypted ? SecurityPolicy.Basic256Sha256 : SecurityPolicy.None],
    allowAnonymous: !isEncrypted,
    userManager: { isValidUser: (username, password) => username === LOGIN.username && password === LOGIN.password },
  });
  await server.initialize();
  const types = { ...fromServer('node-opcua-status-code'), ...fromServer('node-opcua-variant') };
  addCounter(server.engine.addressSpace, counter, root, types);
  await server.start();

  const url = `opc.tcp://${host}:${port}`;
  const nodeId = (name) => `nsu=${NAMESPACE};s=${root}/${name}`;
  const form = (name, ...op) => [{ href: `${url}/?id=${nodeId(name)}`, op }];
  const members = affordances({
    answers: true,
    property: (name) => form(name, 'readproperty', 'writeproperty', 'observeproperty'),
    count: form('count', 'invokeaction'),
    tick: form('Counter', 'subscribeevent'),
  });
  members.actions.count['uav:componentOf'] = nodeId('Counter');
  const certificate = new X509Certificate(fs.readFileSync(certificateFile)).raw.toString('base64');
  return {
    members: { ...members, ...(isEncrypted && ENCRYPTED) },
    ...(isEncrypted && { credentials: LOGIN, pin: { url, certificate } }),
    sessionCount: () => server.currentSessionCount,
    stop: () => server.shutdown(0),
  };
}

module.exports = {
  COMPANION,
  opcua: (counter, options) => serve(counter, options, false),
  opcuaEncrypted: (counter, options) => serve(counter, options, true),
  serverKeys,
};
