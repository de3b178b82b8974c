const assert = require('node:assert/strict');
const { X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { forgetCertificate } = require('../../dist/src/security/certificates/trust');
const { OpcuaServer } = require('../devices/opcua-server');
const { TcpRelay } = require('../devices/tcp-relay');
const { trustServer, useEmptyStorage } = require('../support/certificates');
const { node, thingNode, useFlow } = require('../support/flow');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');
const { fillPump, pumpHref, useCompanion } = require('./support');

const credentials = { username: 'operator', password: 'pump-secret-1' };
const users = { operator: credentials.password };
const stating = (mode) => ({
  securityDefinitions: { channel: { scheme: 'uav:channelsec', 'uav:securityMode': mode } },
  security: 'channel',
});

describe('OPC UA security, against node-opcua @slow', function () {
  this.timeout(60000);
  const flow = useFlow();
  const keep = useServers();
  let [strict, plain, folder] = [];
  useCompanion();
  before(async () => {
    [strict, plain] = await Promise.all([
      OpcuaServer.start({ fill: fillPump, users, modes: ['None', 'Sign', 'SignAndEncrypt'], trustsClients: false }),
      OpcuaServer.start({ fill: fillPump, users, modes: ['None'] }),
    ]);
  });
  after(() => Promise.all([strict?.stop(), plain?.stop()]));
  beforeEach(() => void (folder = useEmptyStorage()));

  const deploy = (base, fields, members, more = []) =>
    flow.deploy([
      thingNode({ base, properties: { name: { forms: [{ href: pumpHref('Name') }] } }, ...members }, fields),
      node('read', 'name'),
      ...more,
    ]);
  const read = async () => {
    const { error, payload } = await flow.ask('read');
    return error ? `${error.code}: ${error.message}` : payload;
  };
  const keyFile = () =>
    path.join(
      folder,
      fs.readdirSync(folder, { recursive: true }).find((file) => /client\.pem$/.test(file)),
    );
  const ours = () => new X509Certificate(fs.readFileSync(keyFile()));
  const modesAt = (server) =>
    server.evaluate(({ ua, server }) =>
      Object.values(server.engine._sessions).map(({ channel }) => ua.MessageSecurityMode[channel.securityMode]),
    );
  const untilModes = (server, modes) =>
    until(async () => String(await modesAt(server)) === modes, `sessions of ${modes}`);

  /** Gives the address of a relay, and all that the pack has sent through it. */
  async function wiretap(server) {
    const relay = await keep(TcpRelay.start(server.port));
    const chunks = [];
    relay.server.on('connection', (socket) => socket.on('data', (chunk) => chunks.push(chunk)));
    return { url: `opc.tcp://127.0.0.1:${relay.port}`, sent: () => Buffer.concat(chunks) };
  }

  it('needs no trust where there is no password and the server allows that', async () => {
    await deploy(strict.url);
    assert.deepEqual([await read(), await modesAt(strict), fs.readdirSync(folder)], ['P1', ['None'], []]);
  });

  it('sends a password only once both sides trust each other, and then encrypts everything', async () => {
    const { url, sent } = await wiretap(strict);
    await deploy(url, { credentials, trace: true });
    await strict.takeRequests();
    assert.match(await read(), /^unauthorized: .*certificate/);
    trustServer(url, strict.certificate);
    assert.match(await read(), /^unauthorized: .*does not trust this Node-RED's certificate.*rejected certificates/);
    assert.equal((await strict.takeRequests()).ActivateSessionRequest, undefined);
    await strict.trustClient(ours().raw);
    assert.equal(await read(), 'P1');
    await untilModes(strict, 'SignAndEncrypt');
    for (const text of [...Object.values(credentials), 'Name']) assert.ok(!sent().includes(text), text);
    assert.ok(!flow.log.includes(credentials.password));
    assert.equal(fs.statSync(keyFile()).mode & 0o077, 0);
    assert.match(ours().subjectAltName, /URI:urn:thingwire:client:[\da-f-]{36}/);
  });

  describe('with trust on both sides', () => {
    beforeEach(async () => {
      await deploy(strict.url, {}, stating('Sign'));
      await read();
      trustServer(strict.url, strict.certificate);
      await strict.trustClient(ours().raw);
    });

    it('takes the mode that the TD states, and otherwise no longer goes without security', async () => {
      for (const [members, mode] of [
        [stating('Sign'), 'Sign'],
        [stating('None'), 'None'],
        [{}, 'SignAndEncrypt'],
      ]) {
        await deploy(strict.url, {}, members);
        assert.equal(await read(), 'P1');
        await untilModes(strict, mode);
      }
    });

    it('names a wrong password, and does not try it for each observer', async () => {
      const names = Array.from({ length: 30 }, (_, index) => `p${index}`);
      const form = { href: pumpHref('Name'), op: ['readproperty', 'observeproperty'] };
      const properties = Object.fromEntries(['name', ...names].map((name) => [name, { forms: [form] }]));
      await strict.takeRequests();
      await deploy(strict.url, { credentials: { ...credentials, password: 'wrong' }, trace: true }, { properties }, [
        node('observe', '', { affordanceType: 'all' }),
      ]);
      await until(() => flow.log.match(/subscription ended/g)?.length >= 3 * names.length);
      assert.match(flow.errors('observe')[0].error.message, /refused the login.*check the user name and password/);
      assert.ok((await strict.takeRequests()).ActivateSessionRequest <= 2);
    });

    it('ends the session when the certificate is forgotten', async () => {
      await deploy(strict.url, { credentials });
      assert.equal(await read(), 'P1');
      forgetCertificate(`127.0.0.1:${strict.port}`);
      await untilModes(strict, '');
      assert.match(await read(), /^unauthorized/);
    });

    it('refuses another server at that address, with or without security', async () => {
      const { url } = await wiretap(plain);
      forgetCertificate(`127.0.0.1:${strict.port}`);
      trustServer(url, strict.certificate);
      await deploy(url, { credentials });
      assert.match(await read(), /^unauthorized: .*changed/i);
      await deploy(url);
      assert.match(await read(), /^unauthorized: .*offers no security/);
    });

    it('keeps a damaged key file, and says what to do', async () => {
      fs.writeFileSync(keyFile(), 'damaged');
      await deploy(strict.url, { credentials });
      assert.match(await read(), /client\.pem cannot be used.*restore it/);
      assert.equal(fs.readFileSync(keyFile(), 'utf8'), 'damaged');
    });
  });

  it('encrypts the password for the trusted certificate where the server has no secure channel', async () => {
    const { url, sent } = await wiretap(plain);
    await deploy(url, { credentials });
    assert.match(await read(), /^unauthorized: .*certificate/);
    trustServer(url, plain.certificate);
    assert.deepEqual(
      [await read(), sent().includes(credentials.username), sent().includes(credentials.password)],
      ['P1', true, false],
    );
  });

  it('sends no password where the new session names another certificate than the endpoint did', async () => {
    trustServer(plain.url, plain.certificate);
    await plain.evaluate(({ server }, other) => {
      server.on('newChannel', (channel) => {
        const send = channel.send_response;
        channel.send_response = function (type, response, ...rest) {
          if (response.schema.name === 'CreateSessionResponse') response.serverCertificate = Buffer.from(other);
          return send.call(this, type, response, ...rest);
        };
      });
    }, strict.certificate);
    await deploy(plain.url, { credentials });
    await plain.takeRequests();
    assert.match(await read(), /^unauthorized: .*the password was not sent/);
    assert.equal((await plain.takeRequests()).ActivateSessionRequest, undefined);
  });

  it('says that a server lacks the mode that the TD states', async () => {
    await deploy(plain.url, {}, stating('SignAndEncrypt'));
    assert.match(await read(), /^unsupported: .*no endpoint with the security mode SignAndEncrypt/);
  });
});
