const assert = require('node:assert/strict');
const { CoapDevice } = require('../devices/coap-device');
const { needLibcoap, startLibcoap } = require('../devices/libcoap');
const { startNodeWotCoap } = require('../devices/node-wot-coap');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { sleep, until } = require('../support/wait');

const property = (href, schema = {}) => ({
  ...schema,
  observable: true,
  forms: [{ href, op: ['readproperty', 'writeproperty', 'observeproperty'] }],
});

describe('CoAP through nodes', () => {
  const flow = useFlow();

  describe('with a mock device', () => {
    let device;
    const deploy = (href, nodes, fields) =>
      flow.deploy([thingNode({ base: device.url, properties: { p: property(href) } }, fields), ...nodes]);

    beforeEach(async () => (device = await CoapDevice.start({ resources: { '/p': '0' } })));
    afterEach(() => device.stop());

    it('times out on a request that is never acknowledged, or never answered', async () => {
      await deploy('/mute', [node('read', 'p')], { timeout: 300 });
      for (const handler of [() => undefined, (request) => device.acknowledge(request)]) {
        device.resources.set('/mute', handler);
        assert.equal((await flow.ask('read')).error.code, 'timeout');
      }
    });

    it('reports 4.04 to a write and 4.01 to an observation', async () => {
      device.resources.set('/no', ({ method }) => ({ code: method === 'PUT' ? '4.04' : '4.01', payload: '1' }));
      await deploy('/no', [node('write', 'p'), node('observe', 'p')]);
      const { error } = await flow.ask('write', { payload: 1 });
      assert.deepEqual([error.code, error.cause.status], ['rejected', '4.04']);
      assert.equal((await until(() => flow.errors('observe')[0])).error.code, 'unauthorized');
      assert.deepEqual([flow.sent('write'), flow.sent('observe')], [[], []]);
    });

    it('polls a property whose device refuses the Observe option', async () => {
      device.resources.set('/old', ({ observe }) => (observe === undefined ? { payload: '7' } : { code: '4.02' }));
      await deploy('/old', [node('observe', 'p')]);
      assert.deepEqual([await flow.untilSent('observe', 1), flow.errors()], [[7], []]);
    });

    it('reports a later 4.04, and observes again when the resource is back', async () => {
      await deploy('/p', [node('observe', 'p')]);
      await flow.untilSent('observe', 1);
      device.resources.delete('/p');
      device.notify('/p', { code: '4.04', payload: '"gone"' });
      assert.equal((await until(() => flow.errors('observe')[0])).error.code, 'rejected');
      device.resources.set('/p', '1');
      assert.deepEqual(await flow.untilSent('observe', 2), [0, 1]);
    });

    it('writes and observes 2 KB', async () => {
      await deploy('/p', [node('write', 'p'), node('observe', 'p')]);
      await flow.untilSent('observe', 1);
      const payload = 'x'.repeat(2048);
      await flow.ask('write', { payload });
      assert.deepEqual(await flow.untilSent('observe', 2), [0, payload]);
    });

    it('observes again after a reboot that restarts the sequence numbers', async () => {
      device.sequence = 90000;
      await deploy('/p', [node('observe', 'p')], { heartbeat: 500 });
      await flow.untilSent('observe', 1);
      device.reboot();
      await until(() => device.observers.size === 1);
      device.set('/p', '1');
      assert.deepEqual([await flow.untilSent('observe', 2), flow.errors()], [[0, 1], []]);
    });

    it('checks three observations with one datagram, and has them all back after a reboot', async () => {
      const names = ['a', 'b', 'c'];
      for (const name of names) device.resources.set(`/${name}`, '0');
      device.countsAnswers = true;
      const properties = Object.fromEntries(names.map((name) => [name, property(`/${name}`)]));
      const observers = names.map((name) => node('observe', name, { id: name }));
      await flow.deploy([thingNode({ base: device.url, properties }, { heartbeat: 500 }), ...observers]);
      for (const name of names) await flow.untilSent(name, 1);
      const before = device.requests.length;
      await until(() => device.requests.length > before, 'a check');
      await sleep(100);
      assert.equal(device.requests.length, before + 1);
      device.reboot();
      await until(() => device.observers.size === 3);
      for (const name of names) device.set(`/${name}`, '1');
      for (const name of names) assert.deepEqual(await flow.untilSent(name, 2), [0, 1]);
      assert.deepEqual(flow.errors(), []);
    });

    it('polls a resource that will not be observed', async () => {
      let value = 1;
      device.resources.set('/plain', () => ({ payload: String(value) }));
      await deploy('/plain', [node('observe', 'p', { poll: 50 })]);
      await flow.untilSent('observe', 1);
      value = 2;
      assert.deepEqual(await flow.untilSent('observe', 2), [1, 2]);
    });

    it('sends only new events, and leaves no observer behind over redeploys', async () => {
      device.resources.set('/ring', '"old"');
      const nodes = [
        thingNode({ events: { ring: { data: {}, forms: [{ href: `${device.url}/ring` }] } } }),
        node('subscribe', 'ring'),
      ];
      for (let round = 1; round <= 4; round++) {
        await flow.deploy(nodes);
        await until(() => device.requests.filter(({ observe }) => observe === 0).length >= round);
      }
      await until(() => device.observers.size === 1);
      device.set('/ring', '"new"');
      assert.deepEqual(await flow.untilSent('subscribe', 1), ['new']);
    });

    it('follows a long-running action by its Location-Path, and cancels another', async () => {
      const status = (members) => ({ payload: JSON.stringify(members), options: { 'Content-Format': 50 } });
      device.resources.set('/print', ({ payload }) => ({
        code: '2.01',
        payload: '{"status":"pending"}',
        options: { 'Location-Path': ['jobs', String(payload)] },
      }));
      device.resources.set('/jobs/1', () => status({ status: 'completed', output: 7 }));
      device.resources.set('/jobs/2', ({ method }) =>
        method === 'GET' ? status({ status: 'running' }) : { code: '2.02' },
      );
      const print = {
        synchronous: false,
        input: { type: 'integer' },
        output: { type: 'integer' },
        forms: [{ href: `${device.url}/print` }],
      };
      await flow.deploy([
        thingNode({ actions: { print } }),
        node('invoke', 'print'),
        node('query', 'print'),
        node('cancel', 'print'),
      ]);
      assert.equal((await flow.ask('invoke', { payload: 1 })).payload, 7);
      const earlier = flow.sent('invoke', 1).length;
      flow.inject('invoke', { payload: 2 });
      const { invocation } = await until(() => flow.sent('invoke', 1)[earlier]);
      assert.equal((await flow.ask('query', { invocation })).payload.status, 'running');
      assert.equal((await flow.ask('cancel', { invocation })).error, undefined);
      await until(() => flow.payloads('invoke', 1).at(-1).status === 'cancelled');
    });

    it('takes its TD from an IPv6 address with a zone, and decodes paths', async function () {
      if (process.platform !== 'linux') this.skip();
      const description = JSON.stringify(td({ properties: { p: property('/a%20b') } }));
      const six = await CoapDevice.start({ host: '::1', resources: { '/td': description, '/a b': '6' } });
      await flow.deploy([
        { id: 'thing', type: 'wot-thing', url: `coap://[::1%25lo]:${six.port}/td` },
        node('read', 'p'),
      ]);
      assert.equal((await flow.ask('read').finally(() => six.stop())).payload, 6);
    });
  });

  describe('with node-wot @slow', () => {
    let server;
    before(async function () {
      this.timeout(60000);
      server = await startNodeWotCoap();
    });
    after(() => server?.stop());

    const deploy = (...nodes) =>
      flow.deploy([{ id: 'thing', type: 'wot-thing', url: `${server.url}/counter` }, ...nodes]);

    it('reads, writes in blocks, invokes and reads all', async () => {
      await deploy(
        node('read', 'note'),
        node('write', 'note'),
        node('invoke', 'add'),
        node('read', '', { id: 'all', affordanceType: 'all' }),
      );
      // Its server cannot send a value that is larger than one datagram.
      const note = 'n'.repeat(1080);
      assert.equal((await flow.ask('write', { payload: note })).error, undefined);
      assert.equal((await flow.ask('read')).payload, note);
      const { payload: count } = await flow.ask('invoke', { payload: 4 });
      assert.equal(count, 5);
      assert.deepEqual((await flow.ask('all')).payload, { count, note });
    });

    // Its server ends every observation with its first answer.
    it('polls its properties, and says that its events cannot be observed', async () => {
      await deploy(node('observe', 'count', { poll: 50 }), node('write', 'count'), node('subscribe', 'overflow'));
      await flow.untilSent('observe', 1);
      await flow.ask('write', { payload: 99 });
      assert.equal((await flow.untilSent('observe', 2))[1], 99);
      assert.match(
        (await until(() => flow.errors('subscribe')[0])).error.message,
        /does not let this event be observed/,
      );
    });

    it('finds it by its CoRE links', async () => {
      await flow.deploy([
        { id: 'source', type: 'wot-source', kind: 'coap', url: server.url },
        { id: 'discover', type: 'wot-discover', source: 'source' },
      ]);
      assert.equal((await until(() => flow.sent('discover')[0])).thing, 'urn:test:node-wot-coap');
    });
  });

  describe('with libcoap over DTLS', () => {
    let server;
    before(async function () {
      server = await startLibcoap(needLibcoap(this), { key: 'marker-key' });
    });
    after(() => server?.stop());

    const deploy = (psk) => {
      const security = { securityDefinitions: { psk: { scheme: 'psk', identity: 'flow' } }, security: 'psk' };
      const description = { ...security, properties: { p: property(`${server.secureUrl}/p`) } };
      return flow.deploy([thingNode(description, { credentials: { psk } }), node('write', 'p'), node('read', 'p')]);
    };

    it('writes and reads with the key', async () => {
      await deploy('marker-key');
      await flow.ask('write', { payload: { on: true } });
      assert.deepEqual((await flow.ask('read')).payload, { on: true });
    });

    it('uses the key although the TD says nosec', async () => {
      const credentials = { username: 'flow', psk: 'marker-key' };
      const description = { properties: { p: property(`${server.secureUrl}/p`) } };
      await flow.deploy([thingNode(description, { credentials }), node('write', 'p'), node('read', 'p')]);
      await flow.ask('write', { payload: 12 });
      assert.equal((await flow.ask('read')).payload, 12);
    });

    it('is unauthorized with another, which it does not show @slow', async () => {
      await deploy('marker-wrong');
      assert.equal((await flow.ask('read')).error.code, 'unauthorized');
      assert.doesNotMatch(JSON.stringify([flow.errors(), flow.statuses(), flow.log]), /marker/);
    });
  });
});
