const assert = require('node:assert/strict');
const { accessTo } = require('../../../dist/src/consumer/link/access');
const { emptyKeyring } = require('../../../dist/src/security/keyring');
const { startDirectory } = require('../../devices/directory');
const { until } = require('../../support/wait');
const { useDiscovery } = require('./fixture');

describe('discovery settings as people write them', () => {
  const t = useDiscovery();

  for (const port of [99999, 53.53, 'usual']) {
    it(`warns of the mDNS port ${port}`, async () => {
      t.discovery.start({ mdns: { interface: '127.0.0.1', port } });
      await t.reaches('failed', 'mdns');
      assert.match(t.warnings.join(), /wot\.mdns\.port .* whole number/);
    });
  }

  it('does not take "false" from an environment variable for on', () => {
    t.discovery.start({ mdns: 'false' });
    assert.deepEqual(t.discovery.sources(), []);
    assert.match(t.warnings.join(), /^wot\.mdns must be .* is off\.$/);
  });

  it('says that it uses neither credentials in settings.js nor a login in a URL, and shows neither', async () => {
    const { url } = await t.keep(startDirectory({ token: 'right' }));
    const source = { kind: 'directory', url: url.replace('//', '//ann:SECRET@'), token: 'SECRET' };
    t.discovery.start({ mdns: false, sources: [source] });
    await until(() => t.warnings.length === 2);
    assert.match(t.warnings[0], /^wot\.sources\[0\]\.token is ignored.* wot-source node/);
    assert.match(t.warnings[1], /401.*login in the URL is not used/);
    assert.doesNotMatch(t.warnings + t.source('settings:0').url, /SECRET/);
  });

  for (const [kind, typed, href] of [
    ['url', '127.0.0.1:443', 'https://127.0.0.1/things/lamp'],
    ['url', 'did:web:127.0.0.1%3A9', 'https://127.0.0.1:9/lamp'],
    ['zigbee2mqtt', '127.0.0.1:9/zigbee2mqtt', 'mqtt://127.0.0.1:9'],
    ['zigbee2mqtt', 'ws://127.0.0.1:9', 'mqtt+ws://127.0.0.1:9'],
  ]) {
    it(`lends the credentials of a ${kind} source at ${typed} to ${href}`, () => {
      t.add(kind, typed, { credentials: { username: 'ann', password: 'secret' } });
      assert.equal(t.source().state.state, 'listing');
      assert.equal(accessTo(href, { keyring: emptyKeyring, network: {} }, t.source()).keyring, t.source().keyring);
    });
  }
});
