const assert = require('node:assert/strict');
const { startDemoThings } = require('../../dist/demo/things/demo-things');
const { checkDocument } = require('../../dist/src/td/check/check');
const { call, listen } = require('../core/host/hosted');
const { Mosquitto } = require('../devices/mosquitto');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { needProgram } = require('../support/programs');
const { sleep, until } = require('../support/wait');

const host = (fields) => ({ id: 'host', type: 'wot-host', slug: 'box', ...fields });
const hosted = (kind, id, fields) => ({ id, type: `wot-host-${kind}`, host: 'host', affordance: id, ...fields });
const level = (fields) => hosted('property', 'level', { schema: '{"type":"integer","maximum":100}', ...fields });
const reply = { id: 'reply', type: 'wot-host-reply' };
const code = (id, func) => ({ id, type: 'function', func, wires: [['reply']] });

describe('hosting in a real Node-RED', function () {
  this.timeout(120000);

  describe('with its default roots', () => {
    let red, url;
    before(async () => {
      red = await NodeRed.start();
      url = `${red.origin}/things/box`;
    });
    after(() => red?.stop());
    beforeEach(async () => {
      await red.deploy([]);
      red.events.length = 0;
    });
    const set = async (id, payload) => {
      const done = () => red.events.filter((event) => event.kind === 'done' && event.id === id).length;
      const before = done();
      red.inject(id, { payload });
      await until(() => done() > before);
    };

    it('loads none of the hosting code until it is used', async () => {
      const loaded = await red.evaluate((_, require) =>
        Object.keys(require.cache).filter((file) => /src.host/.test(file)),
      );
      assert.deepEqual(loaded, []);
    });

    it('serves a valid TD from a slug alone, with an id that lasts', async () => {
      await red.deploy([host()]);
      const { body: td } = await call('GET', url);
      assert.deepEqual([td.title, checkDocument(td)], ['box', []]);
      await red.deploy([host({ title: 'Box', semanticType: 'Light' }), level({ title: 'Level' })]);
      const { body: next } = await call('GET', url);
      assert.deepEqual([next.id, next['@type'], next.properties.level.title], [td.id, 'Light', 'Level']);
    });

    it("takes bare JSON values past the admin's parser, and outputs only what clients write", async () => {
      await red.deploy([host(), level()]);
      assert.equal((await call('GET', `${url}/properties/level`)).status, 503);
      await set('level', '7');
      assert.equal((await call('GET', `${url}/properties/level`)).body, 7);
      assert.equal((await call('PUT', `${url}/properties/level`, { json: 90 })).status, 204);
      assert.equal((await call('PUT', `${url}/properties/level`, { text: '{' })).body.status, 400);
      assert.equal((await call('PUT', `${url}/properties`, { json: { level: 91 } })).status, 204);
      await until(() => red.sent('level').length === 2);
      assert.deepEqual(
        red.sent('level').flatMap(({ topic, payload }) => [topic, payload]),
        ['level', 90, 'level', 91],
      );
      const { error } = await red.ask('level', { payload: 101 });
      assert.equal(error.code, 'invalid-input');
      assert.match(error.message, /box: "level": .*100/);
    });

    it('ends invocations by reply, by error and by timeout', async () => {
      const action = (id, to, fields) => hosted('action', id, { wires: [['sink', to]], ...fields });
      await red.deploy([
        host(),
        action('double', 'twice', { input: '{"type":"number"}', output: '{"type":"number"}' }),
        code('twice', 'return JSON.parse(JSON.stringify({ ...msg, payload: msg.payload * 2 }))'),
        action('broken', 'thrower'),
        code('thrower', 'throw new Error("out of paper")'),
        { id: 'rescue', type: 'catch', scope: ['thrower', 'reply'], wires: [['reply']] },
        action('wrong', 'reply', { output: '{"type":"boolean"}' }),
        action('mute', 'sink', { timeout: '50' }),
        reply,
      ]);
      const invoke = (name, json) => call('POST', `${url}/actions/${name}`, { json });
      assert.equal((await invoke('double', 21)).body, 42);
      assert.match((await invoke('broken')).body.detail, /out of paper/);
      assert.match((await invoke('wrong')).body.detail, /output of wrong is not valid/);
      assert.equal((await invoke('mute')).status, 504);
      await until(() => /no reply within 50 ms/.test(red.log));
      red.inject('reply', await until(() => red.sent('mute')[0]));
      await until(() => /invocation of mute has ended already/.test(red.log));
      assert.match((await red.ask('reply', { payload: 1 })).error.message, /hostInvocation/);
    });

    it('keeps values, subscribers and invocations over a deploy', async () => {
      const job = (fields) => hosted('action', 'job', { synchronous: false, ...fields });
      await red.deploy([host(), level(), job(), reply]);
      await set('level', 50);
      const stream = await listen(`${url}/properties/level`);
      const { href } = (await call('POST', `${url}/actions/job`, { json: 'x' })).body;
      await red.deploy([host(), level({ name: 'changed' }), job({ name: 'changed' }), reply], 'nodes');
      assert.equal((await call('GET', `${url}/properties/level`)).body, 50);
      await set('level', 51);
      assert.deepEqual(await stream.take(1), [['level', 51]]);
      await call('DELETE', href);
      const { payload, hostInvocation } = await until(() => red.sent('job', 1)[0]);
      assert.deepEqual([payload, hostInvocation], ['x', red.sent('job')[0].hostInvocation]);

      await red.deploy([host({ title: 'Changed' }), level()], 'nodes');
      assert.equal((await call('GET', `${url}/properties/level`)).body, 51);
      await red.deploy([host({ title: 'Changed' }), level()], 'full');
      assert.equal((await call('GET', `${url}/properties/level`)).body, 51);
      await red.deploy([host({ title: 'Changed' }), level({ schema: '{"type":"boolean"}' })], 'nodes');
      assert.equal((await call('GET', `${url}/properties/level`)).status, 503);
    });

    it('leaves no route, listener, socket or timer behind', async () => {
      const count = () =>
        red.evaluate((RED) => ({
          routes: RED.httpNode._router?.stack.length,
          listeners: RED.server.listenerCount('request'),
          sockets: process.getActiveResourcesInfo().filter((name) => name === 'UDPWrap').length,
          timers: process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length,
        }));
      const flow = [
        host({ coap: true, coapPort: await freePort() }),
        level(),
        hosted('action', 'job', { synchronous: false }),
      ];
      await red.deploy(flow);
      await red.deploy([]);
      const before = await count();
      for (let round = 0; round < 10; round++) {
        await red.deploy(flow);
        await listen(`${url}/properties`);
        await call('POST', `${url}/actions/job`);
      }
      await red.deploy([]);
      await until(async () => (await count()).timers <= before.timers, 'the timers to end', 3000);
      assert.deepEqual({ ...(await count()), timers: 0 }, { ...before, timers: 0 });
      assert.equal((await fetch(url)).status, 404);
      assert.doesNotMatch(red.log, /is taken; choose another/);
    });

    it('says what is wrong with a duplicate slug or key, a bad schema and a missing secret', async () => {
      await red.deploy([
        host({ title: 'First' }),
        host({ id: 'twin', title: 'Second' }),
        host({ id: 'vault', slug: 'locked', security: 'bearer' }),
        level(),
        level({ id: 'again' }),
        level({ id: 'orphan', host: 'twin' }),
        level({ id: 'guarded', host: 'vault' }),
        hosted('event', 'odd', { schema: '{"type":"float"}' }),
      ]);
      const status = (id) => until(() => red.statuses(id).at(-1)?.text);
      assert.match(await status('orphan'), /slug "box" is taken by "First"/);
      assert.match(await status('again'), /same name/);
      assert.match(await status('odd'), /no valid schema/);
      assert.match(await status('guarded'), /refuses everyone/);
      await until(() => /Second cannot be hosted/.test(red.log));
      assert.equal((await call('GET', url)).body.title, 'First');
      assert.equal((await call('GET', `${red.origin}/things/locked/properties`)).status, 401);
    });

    it('bridges a device in both directions without a loop', async () => {
      const demo = await startDemoThings({ port: 0 });
      const device = { thing: 'lamp', affordance: 'brightness' };
      try {
        await red.deploy([
          { id: 'lamp', type: 'wot-thing', url: demo.urls.lamp },
          { id: 'observe', type: 'wot-observe', ...device, wires: [['level']] },
          host(),
          level({ wires: [['write']] }),
          { id: 'write', type: 'wot-write', ...device },
        ]);
        await until(async () => (await call('GET', `${url}/properties/level`)).body === 60);
        const stream = await listen(`${url}/properties/level`);
        await call('PUT', `${url}/properties/level`, { json: 5 });
        await until(() => red.sent('observe').at(-1).payload === 5);
        demo.things.lamp.setProperty('brightness', 6);
        await stream.take(2);
        await sleep(200);
        assert.deepEqual((await stream.take(2)).flat(), ['level', 5, 'level', 6]);
        assert.equal(red.sent('write').length, 1);
      } finally {
        await demo.stop();
      }
    });

    describe("for the pack's own nodes", () => {
      let broker;
      before(async function () {
        needProgram(this, 'mosquitto');
        broker = await Mosquitto.start();
      });
      after(() => broker?.stop());

      for (const protocol of ['auto', 'http', 'coap', 'mqtt']) {
        it(`carries every operation (${protocol})`, async () => {
          const served = [
            host({ slug: protocol, broker: broker.url, coap: true, coapPort: await freePort() }),
            level({ schema: '{"type":"integer","default":1}' }),
            hosted('event', 'alarm', { schema: '{"type":"string"}' }),
            hosted('action', 'job', { synchronous: false, output: '{"type":"string"}' }),
            reply,
          ];
          const all = { affordanceType: 'all' };
          const uses = [
            ['read', 'read', { affordance: 'level' }],
            ['readAll', 'read', all],
            ['write', 'write', { affordance: 'level' }],
            ['writeAll', 'write', all],
            ['observe', 'observe', { affordance: 'level' }],
            ['observeAll', 'observe', all],
            ['subscribe', 'subscribe', { affordance: 'alarm' }],
            ['subscribeAll', 'subscribe', all],
            ['invoke', 'invoke', { affordance: 'job' }],
            ['cancel', 'cancel', { affordance: 'job' }],
            ['queryAll', 'query', all],
          ].map(([id, verb, fields]) => ({ id, type: `wot-${verb}`, thing: 'thing', ...fields }));
          const thing = { id: 'thing', type: 'wot-thing', url: `${red.origin}/things/${protocol}`, protocol };
          await red.deploy([...served, thing, ...uses]);
          const payloads = (id) => red.sent(id).map(({ payload }) => payload);
          for (const id of ['observe', 'observeAll']) await until(() => payloads(id).length === 1, id);
          for (const id of ['subscribe', 'subscribeAll'])
            await until(() => red.statuses(id).at(-1)?.fill === 'green', id);

          assert.equal((await red.ask('read')).payload, 1);
          await red.ask('write', { payload: 2 });
          await red.ask('writeAll', { payload: { level: 3 } });
          await until(async () => (await red.ask('readAll')).payload.level === 3);
          red.inject('alarm', { payload: 'fire' });
          await until(() => ['observe', 'observeAll', 'subscribe', 'subscribeAll'].flatMap(payloads).length === 8);
          assert.deepEqual(
            [payloads('observe'), payloads('observeAll')],
            [
              [1, 2, 3],
              [1, 2, 3],
            ],
          );
          assert.deepEqual([payloads('subscribe'), payloads('subscribeAll')], [['fire'], ['fire']]);

          const finished = red.ask('invoke');
          red.inject('reply', { ...(await until(() => red.sent('job')[0])), payload: 'done' });
          assert.equal((await finished).payload, 'done');
          red.inject('invoke', { second: true });
          const second = () => red.sent('invoke', 1).findLast((msg) => msg.second);
          await until(() => second() && red.sent('job').length === 2);
          await red.ask('cancel', { invocation: second().invocation });
          await until(() => red.sent('job', 1).length === 1 && second().payload.status === 'cancelled');
          const statuses = async () => (await red.ask('queryAll')).payload.job.map(({ status }) => status).join();
          await until(async () => (await statuses()) === 'cancelled,completed');
          assert.deepEqual(red.errors(), []);
        });
      }
    });
  });

  describe('on Node-RED 5, under httpNodeRoot and httpNodeAuth @slow', () => {
    let red;
    // The MD5 of "secret", which Node-RED accepts as a hash.
    const httpNodeAuth = { user: 'ann', pass: '5ebe2294ecd0e0f08eab7690d2a6ee69' };
    const headers = { authorization: `Basic ${Buffer.from('ann:secret').toString('base64')}` };
    before(async () => {
      const settings = { httpNodeRoot: '/api', httpNodeAuth, wot: { publicUrl: 'https://home.example.com/' } };
      red = await NodeRed.start({ version: 5, settings, flow: [host({ coap: true }), level()] });
    });
    after(() => red?.stop());

    it('declares that login, uses the public URL, and opens no other way in', async () => {
      assert.equal((await fetch(`${red.origin}/api/things/box/properties`)).status, 401);
      const { body: td } = await call('GET', `${red.origin}/api/things/box`, { headers });
      assert.deepEqual([td.security, td.base], [['basic_sc'], 'https://home.example.com/api/things/box/']);
      assert.doesNotMatch(JSON.stringify(td), /coap:/);
      assert.equal(
        (await call('PUT', `${red.origin}/api/things/box/properties/level`, { json: 1, headers })).status,
        204,
      );
    });

    it('has the directory at the root of the host too, behind the same login', async () => {
      assert.equal((await fetch(`${red.origin}/.well-known/wot`)).status, 401);
      const { body } = await call('GET', `${red.origin}/.well-known/wot`, { headers });
      assert.equal(body.base, 'https://home.example.com/api/.well-known/wot/');
    });
  });
});
