// A server's certificate is trusted once and pinned, for any integration.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { mock } = require('node:test');
const { Backoff } = require('../../dist/src/net/backoff');
const trust = require('../../dist/src/security/certificates/trust');
const { storage } = require('../../dist/src/support/storage');
const { useDiscovery } = require('../core/discovery/fixture');
const { registerSafe, safeTd, startSafe } = require('../devices/acme-safe');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { trustServer, useEmptyStorage } = require('../support/certificates');
const { node, thingNode, useFlow } = require('../support/flow');
const { freePort } = require('../support/ports');
const { needProgram } = require('../support/programs');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

describe('the certificate of a server', () => {
  const flow = useFlow();
  const keep = useServers();
  let safe, file;
  const start = (options) => keep(startSafe({ trustsAll: true, ...options }));
  const waiting = () => trust.listCertificates().waiting;
  const read = async ({ url } = safe) => {
    await flow.deploy([thingNode(safeTd(url)), node('read', 'level')]);
    const { payload, error } = await flow.ask('read');
    return payload ?? error.message;
  };

  before(function () {
    needProgram(this, 'openssl');
  });
  beforeEach(async () => {
    file = path.join(useEmptyStorage(), 'trusted-servers.json');
    keep({ stop: registerSafe() });
    safe = await start();
  });
  afterEach(() => mock.restoreAll());

  it('is refused until it is trusted, and then a source and a subscription wait for no back-off', async () => {
    mock.method(Backoff.prototype, 'next', () => 600000);
    await flow.deploy([
      { id: 'source', type: 'wot-source', kind: 'safe', url: safe.url, credentials: { password: 'open sesame' } },
      { id: 'list', type: 'wot-discover', mode: 'list', source: 'source' },
      thingNode(safeTd(safe.url)),
      node('observe', 'level'),
    ]);
    assert.match(
      (await flow.ask('list')).error.message,
      new RegExp(`not trusted yet.*${safe.thumbprint}.*Certificates`),
    );
    await flow.untilStatus('observe', 'unauthorized');
    assert.deepEqual(safe.passwords, []);
    trust.trustCertificate(safe.address, safe.thumbprint);
    await flow.untilSent('observe', 1);
    assert.deepEqual(flow.payloads('observe'), [7]);
    await until(() => safe.passwords.includes('open sesame'), 'the source to log in');
  });

  it('is refused once it has changed, even for one that is trusted elsewhere, or once it is forgotten', async () => {
    const [before, other] = [safe.thumbprint, await start()];
    for (const { url, der } of [safe, other]) trustServer(url, der);
    safe.renew(other.identity);
    assert.match(await read(), new RegExp(`CHANGED.*${other.thumbprint}.*${before}`));
    trust.trustCertificate(safe.address, safe.thumbprint);
    assert.equal(await read(), 7);
    for (const { address } of [safe, other]) trust.forgetCertificate(address);
    assert.match(await read(), /not trusted yet/);
  });

  it('is accepted where its server has moved, and pins only the address that it was trusted for', async () => {
    trustServer(safe.url, safe.der);
    const moved = await start({ identity: safe.identity });
    assert.equal(await read(moved), 7);
    assert.deepEqual([`${safe.url}/any`, moved.url].map(trust.isPinned), [true, false]);
  });

  it('is trusted only while it is the one that was shown', async () => {
    const shown = safe.thumbprint;
    assert.throws(() => trust.trustCertificate(safe.address, shown), /connect to the server first/);
    await read();
    safe.renew();
    await read();
    assert.throws(() => trust.trustCertificate(safe.address, shown), /has sent another certificate/);
    assert.equal(trust.isPinned(safe.url), false);
  });

  it('is the first of a chain, and never one that is only quoted', async () => {
    const other = await start();
    trustServer(safe.url, safe.der);
    const check = (...parts) => trust.checkCertificate(safe.url, Buffer.concat(parts), false);
    check(safe.der, other.der);
    assert.throws(() => check(other.der, safe.der), /CHANGED/);
    assert.throws(() => check(other.der, Buffer.from(`\n${safe.identity.cert}`)), /CHANGED|cannot be read/);
    assert.throws(() => check(), /cannot be read/);
  });

  it('keeps its place among those that wait, however many are announced', async () => {
    await read();
    for (let port = 1; port <= 150; port++)
      assert.throws(() => trust.checkCertificate(`safe://192.0.2.1:${port}`, safe.der, true), /not trusted yet/);
    assert.equal(waiting().length, 100);
    assert.equal(waiting().find(({ address }) => address === safe.address).isAnnounced, false);
  });

  it('is read from a file of the first format', async () => {
    const servers = [{ address: safe.address, certificate: safe.der.toString('base64') }];
    fs.writeFileSync(file, JSON.stringify({ version: 1, servers }));
    assert.equal(await read(), 7);
  });

  it('is not taken from a damaged or newer file, which stays as it is', async () => {
    const other = await start();
    await read(other);
    trustServer(safe.url, safe.der);
    const whole = fs.readFileSync(file, 'utf8');
    for (const [text, reason] of [
      ['', /cannot be read.*backup/],
      [whole.slice(0, -20), /cannot be read/],
      ['{"version":1}', /cannot be read/],
      [whole.replace('"MII', '"'), /server 1 has no valid/],
      [whole.replace('"version": 1', '"version": 2'), /newer release/],
    ]) {
      fs.writeFileSync(file, text);
      assert.match(await read(), reason);
      assert.throws(() => trust.isPinned(safe.url), reason);
      assert.throws(() => trust.trustCertificate(other.address, other.thumbprint), reason);
      assert.throws(() => trust.forgetCertificate(safe.address), reason);
      assert.equal(fs.readFileSync(file, 'utf8'), text);
    }
    fs.writeFileSync(file, whole);
    assert.equal((await flow.ask('read')).payload, 7);
  });

  it('stays trusted in a read-only Node-RED, where no other can be', async () => {
    trustServer(safe.url, safe.der);
    await read();
    storage.isReadOnly = true;
    assert.equal(await read(), 7);
    const other = await start();
    assert.throws(() => trustServer(other.url, other.der), /readOnly.*wot\.storageFolder/);
    storage.folder = undefined;
    assert.match(await read(), /no user folder.*wot\.storageFolder/);
  });

  describe('that announces itself', () => {
    const t = useDiscovery();

    it('waits to be trusted, and its Things are then listed with no further announcement', async () => {
      const settings = { interface: '127.0.0.1', port: await freePort() };
      const mdns = await keep(startMdnsDevice(settings));
      t.discovery.start({ mdns: settings });
      await t.reaches('ready', 'mdns');
      await mdns.send(serviceRecords({ type: '_acme-safe._tcp', port: safe.port, txt: ['v=1'] }));
      await until(() => t.source('mdns').refused.some(({ locked }) => locked), 'the refusal');
      assert.equal(waiting().find(({ address }) => address === safe.address).isAnnounced, true);
      trust.trustCertificate(safe.address, safe.thumbprint);
      await t.lists('urn:example:safe');
    });
  });
});
