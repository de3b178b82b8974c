// The fixture is what Node-RED wrote for a flow of format 1: the flow, its credentials and a context store.
// Users have such files. If a test here fails, mend the pack, and leave this file and the fixture as they are.
const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const crypto = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const vm = require('node:vm');
const { basic, startSite } = require('../devices/format-1-site');
const { startHomeAssistant } = require('../devices/home-assistant');
const { needLibcoap } = require('../devices/libcoap');
const { NodeRed, root } = require('../support/node-red');
const { needProgram, temporaryFolder } = require('../support/programs');
const wait = require('../support/wait');

const PATIENCE = 60000;
const DRY_AT = '2025-06-01T09:00:00Z';
const fixtures = path.join(root, 'test/fixtures');
const readJson = (...parts) => JSON.parse(fs.readFileSync(path.join(...parts), 'utf8'));
const until = (probe) => wait.until(probe, undefined, PATIENCE);

/** What each node type hands to the editor: the editor's bundle is run against a stand-in that only takes notes. */
function editorDefinitions(types) {
  const definitions = {};
  const ignore = () => {};
  const RED = {
    _: (key) => key,
    events: { on: ignore },
    nodes: { registerType: (type, definition) => (definitions[type] = definition) },
    plugins: { registerPlugin: ignore },
    workspaces: { active: ignore },
  };
  const html = fs.readFileSync(path.join(root, 'dist/nodes/wot-plugin/wot-plugin.html'), 'utf8');
  vm.runInNewContext(/<script>(.*)<\/script>/s.exec(html)[1], { RED, window: { thingwireEditors: types } });
  return definitions;
}

/** As Node-RED reads `flows_cred.json`. The secret of a fixture is the name of its folder. */
function savedCredentials(folder) {
  const { $: sealed } = readJson(folder, 'flows_cred.json');
  const key = crypto.createHash('sha256').update(path.basename(folder)).digest();
  const decipher = crypto.createDecipheriv('aes-256-ctr', key, Buffer.from(sealed.slice(0, 32), 'hex'));
  return JSON.parse(decipher.update(sealed.slice(32), 'base64', 'utf8') + decipher.final('utf8'));
}

// A later node type or field comes with a fixture of its own, beside this one.
describe('the saved flows', () => {
  const types = Object.keys(readJson(root, 'package.json')['node-red'].nodes);
  const folders = fs.readdirSync(fixtures).map((name) => path.join(fixtures, name));
  const nodes = folders
    .filter((folder) => fs.existsSync(path.join(folder, 'flows.json')))
    .flatMap((folder) => {
      const credentials = savedCredentials(folder);
      return readJson(folder, 'flows.json').map((node) => ({ ...node, credentials: credentials[node.id] }));
    })
    .filter(({ type }) => type.startsWith('wot-'));
  let definitions;
  before(() => (definitions = editorDefinitions(types)));

  it('hold every node type of the pack, and no other', () => {
    assert.deepEqual(new Set(nodes.map(({ type }) => type)), new Set(types));
  });

  it('hold no field or credential that the editor would drop', () => {
    const unknown = nodes.flatMap(({ id: _id, type, z: _z, x: _x, y: _y, wires: _wires, credentials, ...fields }) => [
      ...Object.keys(fields).filter((name) => !(name in definitions[type].defaults)),
      ...Object.keys(credentials ?? {}).filter((name) => !(name in definitions[type].credentials)),
    ]);
    assert.deepEqual(unknown, []);
  });

  it('set every field and credential of the editor to something other than its default', () => {
    const unused = types.flatMap((type) => {
      const { defaults, credentials = {} } = definitions[type];
      const own = nodes.filter((node) => node.type === type);
      const isSet = (name) =>
        own.some(
          (node) => name in node && (name === 'schemaVersion' || String(node[name]) !== String(defaults[name].value)),
        );
      return [
        ...Object.keys(defaults).filter((name) => !isSet(name)),
        ...Object.keys(credentials).filter((name) => !own.some((node) => node.credentials?.[name])),
      ].map((name) => `${type}: ${name}`);
    });
    assert.deepEqual(unused, []);
  });
});

describe('a flow saved in format 1', function () {
  this.timeout(3 * PATIENCE);
  const servers = [];
  let red, hub, broker, home, env, coapClient;

  const keep = (server) => servers[servers.push(server) - 1];
  const sent = (id, count = 1, port = 0) => until(() => red.sent(id, port).length >= count && red.sent(id, port));
  const failure = async (id, msg) => (await red.ask(id, msg, PATIENCE)).error?.code;
  async function ask(id, msg) {
    const answer = await red.ask(id, msg, PATIENCE);
    assert.equal(answer.error, undefined);
    return answer;
  }

  before(async function () {
    for (const program of ['mosquitto', 'openssl']) needProgram(this, program);
    coapClient = needProgram(this, 'coap-client-openssl', 'libcoap3-bin');
    const site = await startSite(needLibcoap(this), keep);
    [hub, broker, env] = [site.hub, site.broker, site.options.env];
    const garden = { flow: 2, water: 30, watering: { status: 'running' }, dry: [{ data: 9, timestamp: DRY_AT }] };
    for (const [name, value] of Object.entries(garden)) hub.values.set(`/garden/beds/${name}`, value);
    home = await startHomeAssistant(broker, 'ha');
    const userDir = temporaryFolder();
    fs.cpSync(path.join(fixtures, 'format-1'), userDir, { recursive: true });
    red = keep(await NodeRed.start({ ...site.options, userDir }));
  });
  after(async () => {
    for (const server of servers.reverse()) await server.stop();
  });

  it('reads by name, semantic type and message, and with URI variables', async () => {
    const { level, wot } = await ask('read-level');
    assert.deepEqual([level, wot.thing, wot.unit], [40, 'urn:example:lamp', 'percent']);
    assert.equal((await ask('read-semantic')).payload, true);
    assert.equal((await ask('read-by-msg', { wanted: 'level' })).payload, 40);
    assert.equal((await ask('read-energy')).payload, 12.5);
    assert.equal(await failure('read-by-msg', { wanted: 'broken' }), 'invalid-output');
  });

  it('selects affordances and fills URI variables in every other node too', async () => {
    await sent('observe-garden');
    await ask('write-garden', { payload: { flow: 3 } });
    await sent('observe-garden', 2);
    assert.deepEqual(red.payloads('observe-garden'), [2, 3]);
    assert.equal((await ask('invoke-garden')).payload, 30);
    assert.deepEqual((await ask('query-garden', { wanted: 'water' })).payload, { status: 'running' });
    await ask('cancel-garden');
    assert.equal(hub.values.has('/garden/beds/watering'), false);
    assert.equal((await sent('subscribe-garden'))[0].payload, 9);
    assert.deepEqual((await ask('history-garden')).payload, [{ name: 'dry', data: 9, timestamp: DRY_AT }]);
  });

  it('gets in with the saved token, API key, named secret and OAuth2 client', async () => {
    assert.deepEqual((await ask('read-guarded')).payload, {
      bearer: 'let in by bearer',
      apikey: 'let in by apikey',
      secrets: 'let in by secrets',
    });
    assert.equal((await ask('read-gate')).payload, 'ajar');
  });

  it('writes and reads over DTLS with the saved key', async () => {
    await ask('write-lock');
    assert.equal((await ask('read-lock')).payload, 'shut');
  });

  it('fills a model with its placeholders, the secret one included', async () => {
    const { payload, wot } = await ask('read-heater');
    assert.deepEqual([payload, wot.title], [{ target: 21 }, 'Heater in the hall']);
    assert.equal(await failure('write-heater', { payload: 29 }), 'invalid-input');
  });

  it('takes values from every kind of place', async () => {
    await red.evaluate((RED) => {
      const { flow, global } = RED.nodes.getNode('double-flow').context();
      flow.set('level', 7);
      global.set('level', 8);
    });
    const expected = { msg: 20, flow: 14, global: 16, env: 10, jsonata: 22, json: 62, num: 64, form: 66 };
    for (const [type, doubled] of Object.entries(expected)) {
      assert.equal((await ask(`double-${type}`, { wanted: 10 })).doubled, doubled, type);
    }
    await ask('write-on');
    assert.equal(hub.values.get('/lamp/on'), false);
  });

  it('starts, queries and cancels a long action', async () => {
    red.inject('fade');
    const [{ invocation }] = await sent('fade', 1, 1);
    assert.deepEqual(JSON.parse(hub.requests.find(({ url }) => url === '/lamp/fade').body), { level: 10 });
    assert.equal((await ask('query-fade', { invocation })).state.status, 'running');
    await ask('cancel-fade', { invocation });
    assert.equal(hub.values.has('/lamp/fade/1'), false);
  });

  it("discovers through its source, and reads with the source's token", async () => {
    const [{ change, payload }] = await sent('watch');
    assert.deepEqual([change, payload], ['added', 'Hall fan']);
    const { thing, parts } = await ask('list');
    assert.deepEqual([thing, parts.count], ['urn:example:sensor', 1]);
    assert.equal((await ask('read-sensor')).payload, 19.5);
    assert.equal((await ask('read-any-thing', { thing })).payload, 19.5);
  });

  it('reads and replays the recorded events, and keeps the last three', async () => {
    assert.deepEqual((await ask('history-overheated')).payload, [
      { name: 'overheated', data: 102, timestamp: '2025-06-01T12:00:07.131Z' },
      { name: 'overheated', data: 103, timestamp: '2025-06-01T12:00:07.197Z' },
      { name: 'overheated', data: 104, timestamp: '2025-06-01T12:00:07.275Z' },
    ]);
    await sent('subscribe-overheated', 3);
    await until(() => hub.streams.size > 0);
    hub.overheat(105);
    await sent('subscribe-overheated', 4);
    assert.deepEqual(red.payloads('subscribe-overheated'), [102, 103, 104, 105]);
    await until(async () => (await ask('history-overheated')).payload.map(({ data }) => data).join() === '103,104,105');
  });

  it('polls a property, and adds to its recorded values', async () => {
    await sent('observe-level');
    hub.values.set('/lamp/level', 55);
    const levels = (await sent('observe-level', 2)).map(({ level }) => level);
    assert.deepEqual(levels, [40, 55]);
    await until(async () => (await ask('history-level')).levels.map(({ data }) => data).join() === '40,70,20,40,55');
  });

  it('shares MQTT subscriptions in its groups', async () => {
    await until(() => ['$share/panels/bell/volume', '$share/chimes/bell/rang'].every((f) => broker.log.includes(f)));
    await home.client.publishAsync('bell/volume', '3');
    await home.client.publishAsync('bell/rang', '"front"');
    assert.equal((await sent('observe-volume'))[0].payload, 3);
    assert.equal((await sent('subscribe-rang'))[0].door, 'front');
  });

  it('shows a Thing in Home Assistant', async () => {
    await until(() => home.states('Target').at(-1) === '21');
    await home.seesDevice('online');
    await home.command('Target', '23');
    await until(() => hub.values.get('/heater/hall/target') === 23);
  });

  describe('its hosted Things', () => {
    const login = basic('meter-user:meter-password');
    const request = (where, authorization = login, method = 'GET', body = undefined) => {
      const headers = { authorization, 'content-type': 'application/json', connection: 'close' };
      return fetch(new URL(where, `${red.origin}/things/`), { method, headers, body: JSON.stringify(body) });
    };
    const json = async (...args) => (await request(...args)).json();
    const about = (described) => [described.title, described.description, described['@type']];

    it('are described as their fields say', async () => {
      const td = await json('meter');
      const { properties, actions, events } = td;
      assert.deepEqual([td.id, ...about(td)], ['urn:example:meter', 'Meter', 'The main meter', 'EnergyMonitor']);
      assert.deepEqual(about(properties.power), ['Power', "The meter's power", 'InstantaneousPowerProperty']);
      assert.deepEqual(about(actions.echo), ['Echo', "The meter's echo", 'EchoAction']);
      assert.deepEqual(about(events.tripped), ['Trip', "The meter's trip", 'AlarmEvent']);
      assert.deepEqual(
        [properties.power.unit, actions.echo.input.type, actions.echo.output.type, events.tripped.data.type],
        ['W', 'number', 'number', 'string'],
      );
      assert.equal(new URL(properties.power.forms[0].href, td.base).origin, env.PUBLIC_URL);
    });

    it('are listed and registered', async () => {
      const ids = (await json('/.well-known/wot/things')).map(({ id }) => id);
      assert.deepEqual(ids, ['urn:example:meter']);
      const entry = (key) => until(() => hub.values.get(`/directory/things/urn%3Aexample%3A${key}`));
      assert.equal((await entry('meter')).registration.ttl, 600);
      assert.equal((await entry('door')).title, 'Door');
    });

    it('let in only the saved password and token', async () => {
      assert.equal((await request('meter/properties/power', basic('meter-user:other'), 'PUT', 1)).status, 401);
      assert.equal((await request('meter/properties/power', login, 'PUT', 2)).status, 204);
      assert.equal((await sent('power'))[0].payload, 2);
      assert.equal((await request('door/properties/open', 'Bearer other')).status, 401);
      assert.equal(await json('door/properties/open', 'Bearer door-token'), false);
    });

    it('answer a quick action, and cancel a long one', async () => {
      assert.equal(await json('meter/actions/echo', login, 'POST', 6), 6);
      const started = await request('meter/actions/calibrate', login, 'POST');
      assert.equal(started.status, 201);
      await request(new URL(started.headers.get('location'), started.url).pathname, login, 'DELETE');
      assert.equal((await sent('calibrate', 1, 1))[0].hostInvocation.action, 'calibrate');
    });

    it('are served over MQTT and CoAP', async () => {
      const published = (topic, text) => until(() => home.client.texts(`site/meter/${topic}`).at(-1) === text);
      await published('availability', 'online');
      red.inject('power', { payload: 230 });
      red.inject('tripped', { payload: 'kitchen' });
      await published('properties/power', '230');
      await published('events/tripped', '"kitchen"');
      const url = `coap://127.0.0.1:${env.COAP_PORT}/things/meter/properties/power`;
      assert.equal((await promisify(execFile)(coapClient, [url], { timeout: PATIENCE })).stdout.trim(), '230');
    });
  });
});
