// How a Shelly is found, and what it costs to keep it listed.
const assert = require('node:assert/strict');
const { mock } = require('node:test');
const { startShelly } = require('../../dist/demo/home/shelly');
const { deviceKind } = require('../../dist/src/discovery/device-kinds');
const { systemNetwork } = require('../../dist/src/net/network');
const { Keyring } = require('../../dist/src/security/keyring');
const { useDiscovery } = require('../core/discovery/fixture');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { freePort } = require('../support/ports');
const { until } = require('../support/wait');
const { gen1, gen2 } = require('./shelly-support');

const HOUR = 3_600_000;
const plug = gen1('SHPLG-S', {}, { relays: [{ ison: true }] }, '02AA00ABCDEF');

describe('finding Shelly devices', () => {
  const t = useDiscovery();
  const start = (recording, options) => t.keep(startShelly({ host: '127.0.0.1', port: 0, recording, ...options }));

  it('follows its own announcements once each, and no other web server', async () => {
    const settings = { interface: '127.0.0.1', port: await freePort() };
    const mdns = await t.keep(startMdnsDevice(settings));
    t.discovery.start({ mdns: settings });
    await t.reaches('ready', 'mdns');
    const [old, locked, other] = [await start(plug), await start(undefined, { password: 'secret' }), await start()];
    const announce = ({ announcement: { port } }, type, name, txt = []) =>
      mdns.send(serviceRecords({ type, name, host: `${name.replaceAll(' ', '-')}.local`, port, txt }));
    for (const name of ['Printer', 'nas-02aa00000003', 'Shellys laptop']) await announce(other, '_http._tcp', name);
    for (const type of ['_shelly._tcp', '_http._tcp']) {
      for (const name of ['Hall dimmer', locked.announcement.name]) await announce(locked, type, name, ['gen=3']);
    }
    await announce(old, '_http._tcp', 'shellyplug-s-ABCDEF');
    await t.lists('urn:thingwire:shelly:02aa00abcdef');
    await until(() => t.source('mdns').refused.length > 0, 'the locked device');
    assert.deepEqual(
      t.source('mdns').refused.map((entry) => entry.locked.device),
      ['shelly:02aa00000001'],
    );
    assert.deepEqual([other.requests, locked.login.issued], [[], 0]);
  });

  it('recognises a bare address without a login', async () => {
    const device = await start(undefined, { password: 'secret' });
    const { url } = device.source;
    const found = await deviceKind('shelly').recognise(new URL(url).host, systemNetwork);
    assert.deepEqual(found, {
      kind: 'shelly',
      url,
      title: 'Hall dimmer',
      device: 'shelly:02aa00000001',
      isLocked: true,
      credentials: ['password'],
    });
    assert.deepEqual(device.requests, ['/shelly']);
    delete device.data.shelly.mac;
    assert.equal(await deviceKind('shelly').recognise(url, systemNetwork), undefined);
  });

  describe('a source', () => {
    afterEach(() => mock.restoreAll());

    /** Gives a function that has the device described, as its interval would, and gives the TD and the requests. */
    async function watch(device) {
      const { url, credentials } = device.source;
      const seen = { rounds: 0 };
      const sink = { found: (_key, { document }) => (seen.td = document), retain() {}, state: () => seen.rounds++ };
      const keyring = new Keyring({ credentials, network: systemNetwork });
      const source = await t.keep(deviceKind('shelly').start({ url, keyring, network: systemNetwork, sink }));
      await until(() => seen.td, 'its TD');
      return async () => {
        const { rounds } = seen;
        device.requests.length = 0;
        source.repeater.runWithin(0);
        await until(() => seen.rounds > rounds, 'a description');
        return { td: seen.td, requests: device.requests };
      };
    }

    it('asks an unchanged device twice, and sees a change with no node connected', async () => {
      const [old, device] = [await start(plug), await start({ ...gen2({}), components: undefined })];
      const [describeOld, describeNew] = [await watch(old), await watch(device)];
      assert.deepEqual((await describeOld()).requests, ['/shelly', '/status']);
      assert.deepEqual((await describeNew()).requests, ['/shelly', '/rpc/Shelly.GetStatus']);
      old.restart({ ...plug, settings: { name: 'Kettle' }, status: { ...plug.status, uptime: 2 } });
      device.restart(gen2({ 'cover:0': [{}, { state: 'open' }] }));
      assert.equal((await describeOld()).td.title, 'Kettle');
      assert.deepEqual((await describeNew()).td['@type'], ['Cover']);
    });

    it('logs in to firmware 2.0 once a day, or when the profile has changed', async () => {
      const device = await start(undefined, { password: 'secret' });
      const describeAgain = await watch(device);
      const { now } = Date;
      let hours = 0;
      mock.method(Date, 'now', () => now() + hours * HOUR);
      for (hours = 1; hours <= 30; hours++) {
        device.login.expire();
        await describeAgain();
      }
      assert.deepEqual([device.login.issued, device.login.failed], [2, 0]);
      device.restart(gen2({ 'cover:0': [{}, { state: 'open' }] }, { shelly: { profile: 'cover' } }));
      assert.deepEqual((await describeAgain()).td['@type'], ['Cover']);
    });
  });
});
