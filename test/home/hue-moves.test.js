// A Hue bridge that announces itself, at its first address and at a new one.
const assert = require('node:assert/strict');
const { makeCertificate, startHue } = require('../../dist/demo/home/hue');
const { useDiscovery } = require('../core/discovery/fixture');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { freePort } = require('../support/ports');
const { until } = require('../support/wait');

describe('an announced Hue bridge', function () {
  this.timeout(20000);
  const t = useDiscovery();
  let mdns;

  async function startAnnounced(address, options) {
    const bridge = await t.keep(startHue({ host: address, port: 0, ...options }));
    const { name, port, txt } = bridge.announcement;
    const entries = Object.entries(txt).map((entry) => entry.join('='));
    await mdns.send(serviceRecords({ type: '_hue._tcp', name, host: 'hue.local', port, address, txt: entries }));
    return bridge;
  }

  beforeEach(async () => {
    const settings = { interface: '127.0.0.1', port: await freePort() };
    mdns = await t.keep(startMdnsDevice(settings));
    t.discovery.start({ mdns: settings });
    await t.reaches('ready', 'mdns');
  });

  it('is listed as locked, without being contacted', async () => {
    const bridge = await startAnnounced('127.0.0.1');
    const { locked } = await until(() => t.source('mdns').refused[0], 'the locked bridge');
    assert.deepEqual([locked.kind, locked.url, locked.device], ['hue', bridge.source.url, `hue:${bridge.bridgeId}`]);
    assert.deepEqual(bridge.requests, []);
  });

  it('is followed to a new address, where only its own certificate gets the key @slow', async () => {
    const first = await startAnnounced('127.0.0.1');
    t.add('hue', first.source.url, { credentials: first.source.credentials });
    await t.reaches('ready');
    await first.stop();
    const other = await startAnnounced('127.0.0.2', { certificate: makeCertificate(first.bridgeId) });
    await until(() => /127\.0\.0\.2.* had before/.test(t.source().state.error?.message), 'the refusal');
    assert.deepEqual(other.requests, []);
    const moved = await startAnnounced('127.0.0.3');
    await until(() => t.get(moved.light.thingId)?.document.base === `${moved.source.url}/`, 'the new address');
  });
});
