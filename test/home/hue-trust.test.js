// Finding and pairing a Hue bridge, and who gets its key.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { makeCertificate } = require('../../dist/demo/home/hue');
const { deviceKind } = require('../../dist/src/discovery/device-kinds');
const { VENDOR_ROOTS } = require('../../dist/src/integrations/hue/roots');
const { systemNetwork } = require('../../dist/src/net/network');
const { needProgram, temporaryFolder } = require('../support/programs');
const { until } = require('../support/wait');
const { codeOf, idOf, node, thing, useBridge } = require('./hue-support');

const ID = '020000fffe00b41d';
const LAMP = idOf(200);

/** An authority, and the certificate that it has issued for a bridge. */
function issueCertificate(name) {
  const cwd = temporaryFolder();
  const request = (file, subject, ...more) => {
    const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', `${file}.key`];
    execFileSync('openssl', ['req', '-x509', ...newKey, '-subj', subject, '-out', file, ...more], {
      cwd,
      stdio: 'pipe',
    });
  };
  request('ca', '/CN=root-bridge');
  request('cert', `/C=NL/O=Philips Hue/CN=${name}`, '-CA', 'ca', '-CAkey', 'ca.key');
  const [ca, cert, key] = ['ca', 'cert', 'cert.key'].map((file) => fs.readFileSync(path.join(cwd, file), 'utf8'));
  return { ca, cert, key };
}

describe('trust in a Hue bridge', function () {
  this.timeout(20000);
  const t = useBridge();
  const { flow } = t;
  const kind = () => deviceKind('hue');
  const gotKey = () => t.bridge.requests.some(({ hasKey }) => hasKey);
  const lampTd = async (...args) => (await t.describe(...args)).findLast(({ td }) => td.title === 'Sofa lamp').td;
  const tlsNode = (cadata, verifyservercert = true) => {
    return { id: 'tls', type: 'tls-config', cert: '', key: '', ca: '', verifyservercert, credentials: { cadata } };
  };
  let forged;
  let sources = 0;
  before(() => (forged = makeCertificate(ID)));

  /** Reads by a node that has only the TD and the key. */
  async function readDropped(td, tls) {
    const { credentials } = t.bridge.source;
    // Under its own id, it would follow what the last source has left in the registry.
    const text = JSON.stringify({ ...td, id: 'urn:test:dropped' });
    const dropped = { id: 'lamp', type: 'wot-thing', td: text, credentials, tls: tls?.id };
    await flow.deploy([dropped, node('read', 'read', 'lamp', 'brightness'), ...(tls ? [tls] : [])]);
    const { payload, error } = await flow.ask('read');
    return error?.message ?? payload;
  }

  async function failureOfSource(fields, nodes = []) {
    // A source with the id of an earlier one would start with that one's Things.
    const id = fields?.id ?? `source-${++sources}`;
    await t.deploy([{ id: 'list', type: 'wot-discover', mode: 'list', source: id }, ...nodes], { id, ...fields });
    const answer = await flow.ask('list');
    return `${codeOf(answer)}: ${answer.error?.message}`;
  }

  it("has the vendor's two roots", () => {
    assert.deepEqual(
      VENDOR_ROOTS.map((root) => new X509Certificate(root).fingerprint256.replaceAll(':', '')),
      [
        'F0BD8E6509E82F774D63BC009D5388C969FE3DCF7D6D541D6351B72B898D8ACF',
        'D8B89448B2AF8E1676185AC07219EE9DCBC8F01C122A026A2A4B7B5CFE0328B8',
      ],
    );
  });

  it('always uses HTTPS, and knows a bridge by its announcement', () => {
    assert.deepEqual(
      ['127.0.0.1', 'http://127.0.0.1:80/api', 'http://127.0.0.1:8443'].map((typed) => kind().complete(typed)),
      ['https://127.0.0.1:443', 'https://127.0.0.1:443', 'https://127.0.0.1:8443'],
    );
    const match = (txt) =>
      kind().match({ service: '_hue._tcp', name: 'Hall', port: 443, txt: new Map(Object.entries(txt)) }, '127.0.0.1');
    const found = { kind: 'hue', url: 'https://127.0.0.1:443', title: 'Hall', device: `hue:${ID}`, isLocked: true };
    assert.deepEqual(match({ bridgeid: ID.toUpperCase(), modelid: 'BSB003' }), found);
    assert.deepEqual([match({}), match({ bridgeid: ID, modelid: 'BSB001' })], [undefined, undefined]);
  });

  it('recognises a bridge without a key, and pairs once its button is pressed', async () => {
    const bridge = await t.start();
    const address = `127.0.0.1:${bridge.announcement.port}`;
    const found = await kind().recognise(address, systemNetwork);
    assert.deepEqual([found.device, found.title, found.isLocked], [`hue:${ID}`, 'Hue Bridge', true]);
    assert.deepEqual(
      bridge.requests.map(({ method }) => method),
      ['GET'],
    );
    assert.equal(await kind().pair(address, found.device, systemNetwork), undefined);
    bridge.pressButton();
    await assert.rejects(
      kind().pair(address, 'hue:020000fffe000001', systemNetwork),
      /not for the Hue bridge 020000fffe000001/,
    );
    assert.equal(bridge.requests.filter(({ method }) => method === 'POST').length, 1);

    const [concealed, logged] = [[], []];
    const trace = { enabled: true, log: (...line) => logged.push(line), conceal: (secret) => concealed.push(secret) };
    const { apiKey } = bridge.source.credentials;
    assert.deepEqual(await kind().pair(address, undefined, { ...systemNetwork, trace }), { apiKey });
    assert.deepEqual([concealed, JSON.stringify(logged).includes(apiKey)], [[apiKey], false]);
    await until(() => bridge.connections() === 0, 'the connections to close');
  });

  it('says that a key is missing or wrong, and keeps it out of the trace', async () => {
    await t.start();
    assert.match(await failureOfSource({ credentials: {} }), /^unauthorized: .*needs an API key; pair it/);
    const wrong = { credentials: { apiKey: 'not-the-key' }, trace: true };
    assert.match(await failureOfSource(wrong), /^unauthorized: .*does not accept the API key/);
    assert.doesNotMatch(flow.log, /not-the-key/);
  });

  it('sends no key where the certificate is for another id', async () => {
    await t.start();
    const td = await lampTd();
    await t.replace({ bridgeId: '020000fffe000002', certificate: forged });
    assert.match(await failureOfSource(), /is for 020000fffe00b41d, not for the Hue bridge 020000fffe000002/);
    await t.replace({ bridgeId: '020000fffe000002' });
    const refusal = /is for 020000fffe000002, not for the Hue bridge 020000fffe00b41d/;
    assert.match(await failureOfSource({ device: `hue:${ID}` }), refusal);
    assert.match(await readDropped(td), refusal);
    assert.match(await readDropped(td, tlsNode('', false)), refusal);
    assert.match(await readDropped({ ...td, 'tw:peer': undefined }), /"tw:peer" names no Hue bridge/);
    assert.equal(gotKey(), false);
  });

  it('takes the id from the certificate where /api/config is not served, if it is the id of this bridge', async () => {
    const unserved = /config$/;
    await t.start({ unserved });
    assert.equal((await lampTd())['tw:peer'].bridgeId, ID);
    await t.replace({ unserved, certificate: makeCertificate('localhost') });
    assert.match(await failureOfSource(), /is not a Hue bridge/);
    assert.equal(gotKey(), false);
    await t.replace({ unserved, bridgeId: '020000fffe000002', certificate: forged });
    assert.match(await failureOfSource(), /but the bridge says that it is 020000fffe000002/);
  });

  it('pins the key of a self-signed bridge, for a dropped node and for a running source @slow', async () => {
    await t.start();
    const td = await lampTd();
    assert.equal(await readDropped(td), 80);
    await t.deploy([
      thing('lamp', LAMP),
      node('level', 'observe', 'lamp', 'brightness'),
      { id: 'found', type: 'wot-discover', source: 'source' },
    ]);
    await flow.untilSent('level', 1);
    await t.replace({ certificate: forged });
    await flow.untilStatus('found', /unreachable/);
    assert.match(await readDropped(td), /not the one that the Hue bridge had before/);
    assert.equal(gotKey(), false);
  });

  it("trusts a self-signed bridge whose certificate is the TLS setting's CA", async () => {
    const { certificate } = await t.start();
    const td = await lampTd({ tls: 'tls' }, [tlsNode(certificate.cert)]);
    assert.deepEqual(td['tw:peer'], { bridgeId: ID });
  });

  it('holds a source that starts anew to what its deployed Things know', async () => {
    await t.start();
    const td = JSON.stringify({ ...(await lampTd()), id: 'urn:test:deployed' });
    await t.replace({ certificate: forged });
    const deployed = { id: 'lamp', type: 'wot-thing', td, source: 'restarted' };
    const nodes = [deployed, node('read', 'read', 'lamp', 'on')];
    assert.match(await failureOfSource({ id: 'restarted' }, nodes), /not the one that the Hue bridge had before/);
    assert.equal(gotKey(), false);
  });

  it('never accepts a self-signed certificate in place of a trusted chain @slow', async function () {
    needProgram(this, 'openssl');
    const { ca, ...certificate } = issueCertificate(ID.toUpperCase());
    await t.start({ certificate });
    assert.match(await failureOfSource(), /not from a trusted authority/);
    assert.equal(gotKey(), false);
    const td = await lampTd({ tls: 'tls' }, [tlsNode(ca)]);
    assert.deepEqual(td['tw:peer'], { bridgeId: ID });
    assert.equal(await readDropped(td, tlsNode(ca)), 80);
    const onceSelfSigned = { ...td, 'tw:peer': { bridgeId: ID, publicKey: 'c29tZSBvdGhlciBrZXk=' } };
    assert.equal(await readDropped(onceSelfSigned, tlsNode(ca)), 80);

    await t.replace({ certificate: forged });
    assert.match(await readDropped(td), /is self-signed/);
    assert.match(await failureOfSource({ tls: 'tls' }, [tlsNode('')]), /is self-signed/);
    assert.equal(gotKey(), false);
  });
});
