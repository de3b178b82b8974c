// A kind of device with a path, options and a long description, and what is said where a companion is missing.
const assert = require('node:assert/strict');
const { mock } = require('node:test');
const { identifyAddress } = require('../../dist/nodes/admin/sidebar/identify-address');
const { accessTo } = require('../../dist/src/consumer/link/access');
const { emptyKeyring, Keyring } = require('../../dist/src/security/keyring');
const { useDiscovery } = require('../core/discovery/fixture');
const { registerPlant, startPlant } = require('../devices/acme-plant');
const [saved] = require('../fixtures/option-fields/flows.json');
const { node, thingNode, useFlow } = require('../support/flow');
const { freePort } = require('../support/ports');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

describe('a kind of source for servers', () => {
  const keep = useServers();
  const register = (members) => keep({ stop: registerPlant(members) });
  const list = { id: 'list', type: 'wot-discover', mode: 'list', source: 'source' };
  let plant;
  beforeEach(async () => (plant = await keep(startPlant())));

  describe('in a flow', () => {
    const flow = useFlow();
    const source = (fields) => ({ ...saved, url: `${plant.url}/hall/2`, ...fields });

    it('gets the saved options and the path, or the defaults', async () => {
      register();
      await flow.deploy([source(), list]);
      assert.equal((await flow.ask('list')).td.description, 'secured by encrypt');
      await flow.deploy([source({ options: undefined }), list]);
      assert.equal((await flow.ask('list')).td.description, 'secured by auto');
      const { path, isAnnounced } = plant.requests[0];
      assert.deepEqual([path, isAnnounced], ['/hall/2', false]);
    });

    it('fails on what it does not offer, contacts nothing, and keeps no Thing of the earlier choice', async () => {
      register();
      await flow.deploy([source({ options: { security: 'auto' } }), list]);
      await flow.ask('list');
      for (const [options, reason] of [
        [{ security: 'Encrypt' }, /option security is "Encrypt", which is none of auto, encrypt; open the source/],
        [{ security: '' }, /option security is ""/],
        [{ security: null }, /option security is null/],
        [{ securty: 'encrypt' }, /has no option "securty"/],
        ['encrypt', /options are not an object/],
      ]) {
        await flow.deploy([source({ options }), list]);
        assert.match((await flow.ask('list')).error.message, reason);
      }
      assert.equal(plant.requests.length, 1);
    });

    it('has wot-discover wait for as long as it reports progress, and tells a request to try later @slow', async () => {
      register();
      plant.holds = true;
      await flow.deploy([source(), list, node('read', 'level', { thing: '' })]);
      await until(() => plant.requests.length > 0, 'the description');
      flow.inject('list');
      plant.say({ progress: '40 objects' });
      await flow.untilStatus('list', 'listing: 40 objects');
      assert.match((await flow.ask('read', { thing: 'urn:example:late' }, 20000)).error.message, /still listing/);
      plant.say({ thing: 'Oven', isLast: true });
      await flow.untilSent('list', 1);
      assert.equal(flow.sent('list')[0].td.title, 'Oven');
    }).timeout(30000);

    for (const [href, name] of [
      ['opc.tcp://127.0.0.1:9/?id=i=2258', '@thingwire/node-red-wot-opcua'],
      ['modbus+rtu://ttyUSB1/9600/8/E/1/1/40001', '@thingwire/node-red-wot-serial'],
    ]) {
      it(`names ${name} in the status and the error of a Thing that needs it`, async () => {
        const properties = { level: { type: 'integer', forms: [{ href }] } };
        const all = node('observe', '', { id: 'all', affordanceType: 'all' });
        await flow.deploy([thingNode({ properties }), node('read', 'level'), node('observe', 'level'), all]);
        for (const id of ['read', 'observe', 'all'])
          await flow.untilStatus(id, `install under Manage palette: ${name}`);
        const { code, message } = (await flow.ask('read')).error;
        assert.equal(code, 'unsupported');
        assert.ok(message.endsWith(`install ${name} under Manage palette`), message);
      });
    }

    it('names the package of an opcua source', async () => {
      await flow.deploy([source({ kind: 'opcua' }), list]);
      assert.match((await flow.ask('list')).error.message, /install @thingwire\/node-red-wot-opcua under Manage/);
    });
  });

  it('is refused with options that cannot be shown', () => {
    const option = { name: 'mode', label: 'Mode', choices: [{ value: 'a', label: 'A' }] };
    for (const [options, reason] of [
      [[{ ...option, choices: [] }], /options\[0\]\.choices must be a list that is not empty/],
      [[{ ...option, choices: [{ value: 1, label: 'One' }] }], /choices\[0\]\.value must be a text/],
      [[{ ...option, name: '__proto__' }], /options\[0\]\.name must be a name/],
      [[option, option], /with each name once/],
    ]) {
      assert.throws(() => register({ options }), reason);
    }
  });

  describe('that reports progress', () => {
    const t = useDiscovery();
    afterEach(() => mock.timers.reset());

    /** Gives the description's context. Its deadlines run on a clock that the test moves. */
    async function startDescription() {
      let context;
      const describe = (given, signal) => {
        context = given;
        return new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
      };
      register({ describe });
      mock.timers.enable({ apis: ['setInterval'] });
      t.add('plant', plant.url);
      return until(() => context, 'the description');
    }

    async function pass(seconds) {
      for (let ticks = 0; ticks < seconds * 2; ticks++) mock.timers.tick(500);
      await new Promise(setImmediate);
      return t.source().state.error?.message ?? t.source().state.state;
    }

    it('has 15 s after each report', async () => {
      const context = await startDescription();
      assert.equal(await pass(14), 'listing');
      context.progress('halfway');
      assert.deepEqual([await pass(14), t.source().progress], ['listing', 'halfway']);
      assert.match(await pass(1), /did not answer within 15000 ms/);
      context.progress('too late');
      assert.equal(t.source().progress, undefined);
    });

    it('has 10 minutes in all', async () => {
      const context = await startDescription();
      for (let seconds = 10; seconds < 600; seconds += 10) {
        assert.equal(await pass(10), 'listing');
        context.progress(`${seconds} s`);
      }
      assert.match(await pass(10), /still not described after 600 s/);
    });

    it('stays ready while it lists again, and is not reported for each step @slow', async () => {
      let context, finish;
      const describe = (given) => new Promise((resolve) => ([context, finish] = [given, resolve]));
      register({ describe, interval: 1000 });
      t.add('plant', plant.url);
      const first = await until(() => context, 'the description');
      finish();
      await until(() => context !== first, 'the next description');
      const seen = [];
      t.discovery.watchSources(() => seen.push(`${t.source().state.state} ${t.source().progress}`));
      for (let step = 1; step <= 1000; step++) context.progress(`step ${step}`);
      await until(() => seen.length > 0, 'a report');
      assert.deepEqual(seen, ['ready step 1000']);
      finish();
      await until(() => t.source().progress === undefined, 'the progress to end');
    });
  });

  describe('in the Add box', () => {
    const identify = (typed) => identifyAddress(typed, { keyring: emptyKeyring, network: {} });
    const urlsAt = async (typed) => (await identify(typed)).devices.map(({ kind, url }) => `${kind} ${url}`);

    it('is found by its scheme or without one, and keeps its path', async () => {
      register();
      assert.deepEqual(await urlsAt(`${plant.url}/hall/2`), [`plant ${plant.url}/hall/2`]);
      assert.deepEqual(await urlsAt(plant.url), [`plant ${plant.url}/`]);
      assert.deepEqual(await urlsAt(`127.0.0.1:${plant.port}/hall/2`), [`plant ${plant.url}/hall/2`]);
    });

    it('takes the path at which the kind has found the device', async () => {
      register({ recognise: async () => ({ title: 'Plant', path: 'hall/2' }) });
      assert.deepEqual(await urlsAt(plant.url), [`plant ${plant.url}/hall/2`]);
    });

    it('is not asked at an address with another scheme', async () => {
      let asked = 0;
      register({ recognise: async () => void asked++ });
      const port = await freePort();
      for (const scheme of ['http', 'https', 'ftp', 'opc.tcp']) {
        await assert.rejects(identify(`${scheme}://127.0.0.1:${port}/hall/2`));
      }
      await assert.rejects(identify(`http://127.0.0.1:${port}`));
      assert.equal(asked, 0);
    });

    it('says why nothing was found, and still offers the source', async () => {
      register();
      const absent = await identify(`${plant.url}/hall/9`);
      assert.match(absent.problem.message, /is no Acme plant/);
      assert.deepEqual(absent.source, { kind: 'plant', url: `${plant.url}/hall/9`, isGuess: true });
      assert.match((await identify(`acme.tcp://127.0.0.1:${await freePort()}`)).problem.message, /refused/);
    });
  });

  it('lends its login to Things on its host and port, at any path', () => {
    const source = {
      url: 'opc.tcp://plc:4840/UA',
      keyring: new Keyring({ credentials: { password: 'x' } }),
      network: {},
    };
    const lends = (url) => accessTo(url, { keyring: emptyKeyring, network: {} }, source).keyring === source.keyring;
    const urls = [
      'opc.tcp://plc:4840/UA/?id=i=1',
      'opc.tcp://PLC/?id=i=1',
      'opc.tcp://plc:4841/UA',
      'http://plc:4840/',
    ];
    assert.deepEqual(urls.map(lends), [true, true, false, false]);
  });
});
