const assert = require('node:assert/strict');
const { networkInterfaces } = require('node:os');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { Discovery } = require('../../../dist/src/discovery/discovery');
const { intervals } = require('../../../dist/src/discovery/intervals');
const { emptyKeyring } = require('../../../dist/src/security/keyring');
const { systemNetwork } = require('../../../dist/src/net/network');
const { CoapDevice } = require('../../devices/coap-device');
const { until } = require('../../support/wait');

const GROUP = '224.0.1.187';
const usualInterval = intervals.url;

const td = (id) =>
  JSON.stringify({
    '@context': 'https://www.w3.org/2022/wot/td/v1.1',
    id,
    title: id,
    description: 'x'.repeat(1500),
    securityDefinitions: { none: { scheme: 'nosec' } },
    security: 'none',
  });

describe('the coap source', () => {
  let discovery, devices;
  const start = async (resources, options) =>
    devices[devices.push(await CoapDevice.start({ resources, ...options })) - 1];
  const add = (url, network = systemNetwork) =>
    discovery.addSource('s', { kind: 'coap', url, keyring: emptyKeyring, network });
  const ids = () => [...discovery.things.all()].map(({ id }) => id).sort();
  const listed = (...expected) => until(() => String(ids()) === String(expected), `the Things ${expected}`);

  beforeEach(() => {
    intervals.url = 150;
    devices = [];
    discovery = new Discovery({ warn: assert.fail });
    discovery.start({ mdns: false });
  });
  afterEach(async () => {
    intervals.url = usualInterval;
    discovery.stop();
    await Promise.all(devices.map((device) => device.stop()));
  });

  it('follows the links of a host as they change', async () => {
    const links = '</t>;obs;title="a,<b>;rt=wot.thing",</a>;obs;rt="light wot.thing",\n</b>;ct=432';
    const device = await start({ '/.well-known/core': links, '/a': td('urn:a'), '/b': td('urn:b'), '/t': td('urn:t') });
    add(device.url.replace('coap://', ''));
    await listed('urn:a', 'urn:b');
    assert.deepEqual(
      [discovery.things.get('urn:a').url, discovery.things.get('urn:a').byMulticast],
      [`${device.url}/a`, undefined],
    );
    device.resources.set('/.well-known/core', '</b>;rt=wot.thing');
    await listed('urn:b');
  });

  it('is listing until the TDs of its links have been read', async () => {
    const device = await start({ '/.well-known/core': '</a>;rt=wot.thing', '/a': td('urn:a') });
    add(device.url);
    const deadline = Date.now() + 15000;
    // Polled at every turn, since the TD follows the links within a few ms.
    while (discovery.sourceOf('s').state.state === 'listing' && Date.now() < deadline) await nextTurn();
    assert.deepEqual(ids(), ['urn:a']);
  });

  it('keeps its Things through an outage, and says that there is one', async () => {
    const device = await start({ '/.well-known/core': '</a>;rt=wot.thing', '/a': td('urn:a') });
    add(device.url);
    await listed('urn:a');
    await device.stop();
    await until(() => discovery.sourceOf('s').state.state === 'failed');
    assert.deepEqual(ids(), ['urn:a']);
  });

  it('tries /.well-known/wot on a host without links', async () => {
    add((await start({ '/.well-known/wot': td('urn:a') })).url);
    await listed('urn:a');
  });

  it('lists a directory that a link leads to', async () => {
    const device = await start({
      '/.well-known/core': '</things>;rt=wot.directory',
      '/things': `[${td('urn:a')},${td('urn:b')}]`,
    });
    add(device.url);
    await listed('urn:a', 'urn:b');
  });

  for (const path of ['', '/rd', '/lookup?rt=wot.thing']) {
    it(`asks a Resource Directory given as "${path}", and refuses a link to a file`, async () => {
      const lamp = await start({ '/a': td('urn:a'), '/b': td('urn:b') });
      const found = `<${lamp.url}/a>;rt=wot.thing,</b>;anchor="${lamp.url}";rt=wot.thing,<file:///td.json>;rt=wot.thing`;
      const directory = await start({
        '/.well-known/core': '</rd>;rt=core.rd,</lookup>;rt="core.rd-lookup-res"',
        '/rd': () => ({ code: '4.05' }),
        '/lookup': ({ texts }) => ({ payload: texts('Uri-Query')[0] === 'rt=wot.thing' ? found : '' }),
      });
      add(directory.url + path);
      await listed('urn:a', 'urn:b');
      await until(() => discovery.sourceOf('s').refused.some(({ error }) => error.code === 'unsupported'));
    });
  }

  describe('on a multicast group @slow', () => {
    before(function () {
      if (
        Object.values(networkInterfaces())
          .flat()
          .every(({ internal }) => internal)
      )
        return;
      console.log('      skipped: run it in a network namespace with only loopback, since it asks on every interface');
      this.skip();
    });

    it('finds those that answer, in blocks too, and drops one that has stopped', async () => {
      const first = await start({ '/.well-known/core': '</a>;rt=wot.thing', '/a': td('urn:a') }, { group: GROUP });
      add(`coap://${GROUP}:${first.port}`);
      await listed('urn:a');
      assert.equal(discovery.things.get('urn:a').byMulticast, true);
      first.resources.set('/.well-known/core', `${'</x>;obs,'.repeat(200)}</b>;rt=wot.thing`).set('/b', td('urn:b'));
      await listed('urn:b');
      await first.stop();
      await listed();
    });

    it('follows no link out of the subnet that the answer came from', async () => {
      // Without the guard, the unspecified address would reach this very mock.
      const device = await start({ '/a': td('urn:a') }, { group: GROUP });
      device.resources.set('/.well-known/core', `<coap://lamp.example.com:${device.port}/a>;rt=wot.thing`);
      const lookup = (_host, _options, done) => done(null, [{ address: '0.0.0.0', family: 4 }]);
      add(`coap://${GROUP}:${device.port}`, { lookup });
      const [{ error }] = await until(
        () => discovery.sourceOf('s').refused.length > 0 && discovery.sourceOf('s').refused,
      );
      assert.match(error.message, /outside the network/);
      assert.ok(device.requests.every(({ path }) => path !== '/a'));
    });
  });
});
