// Guards for credentials, and against repeating a command, whose removal no other test would notice.
const assert = require('node:assert/strict');
const { hashSync } = require('bcryptjs');
const { linkSettings } = require('../../dist/nodes/runtime/link-settings');
const { judgeAnnouncement } = require('../../dist/src/consumer/link/moves');
const { ThingLink } = require('../../dist/src/consumer/link/thing-link');
const { secretGuard } = require('../../dist/src/host/guard');
const { normalise } = require('../../dist/src/td/normalise');
const { useHarness } = require('../core/http/harness');
const { ModbusDevice } = require('../devices/modbus-device');
const { Mosquitto } = require('../devices/mosquitto');
const { TcpRelay } = require('../devices/tcp-relay');
const { WebThingDevice } = require('../devices/web-thing-protocol');
const { Channels } = require('../support/channels');
const { tokenFor } = require('../support/editor');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { NodeRed } = require('../support/node-red');
const { needProgram } = require('../support/programs');
const { sleep, until } = require('../support/wait');

const SECRET = 'marker-secret';
const secured = (scheme) => ({ securityDefinitions: { main: scheme }, security: 'main' });
const level = (href) => ({ properties: { level: { forms: [{ href }] } } });

describe('guards for credentials', () => {
  const flow = useFlow();
  const { open, serve } = useHarness();
  const authorizations = ({ requests }) => [...new Set(requests.map(({ headers }) => headers.authorization))];

  for (const [reference, members] of Object.entries({
    'tm:extends': (url) => ({ links: [{ rel: 'tm:extends', href: url }] }),
    'tm:ref': (url) => ({ properties: { level: { 'tm:ref': `${url}#/properties/level` } } }),
  })) {
    it(`send a Thing's token to its own URL, and not to a model on another origin: ${reference}`, async () => {
      const model = (more) => td({ '@type': 'tm:ThingModel', ...more });
      const library = await serve((_request, response) => response.json(model(level(`${device.url}/level`))));
      const device = await serve(({ url }, response) =>
        response.json(url === '/td' ? model(members(`${library.url}/model`)) : 21),
      );
      const thing = { id: 'thing', type: 'wot-thing', url: `${device.url}/td`, credentials: { token: SECRET } };
      await flow.deploy([thing, node('read', 'level')]);
      assert.equal((await flow.ask('read')).payload, 21);
      assert.deepEqual([authorizations(device)[0], authorizations(library)], [`Bearer ${SECRET}`, [undefined]]);
    });
  }

  it('follow no redirect to a host whose name holds the key', async () => {
    const looked = [];
    const lookup = (name, _options, answer) => answer(new Error(`${looked.push(name)} names looked up`));
    const device = await serve((_request, response) =>
      response.writeHead(307, { location: `http://${SECRET}.test/` }).end(),
    );
    const options = { security: { scheme: 'apikey', name: 'key' }, credentials: { apiKey: SECRET } };
    const { request } = open(device.url, { ...options, network: { lookup } });
    await assert.rejects(request(), { code: 'unauthorized', message: /another origin/ });
    assert.deepEqual(looked, []);
  });

  it("mask a source's token that its Thing repeats", async () => {
    const hub = await serve(({ url, headers }, response) =>
      url === '/level'
        ? response.json({ detail: `no ${headers.authorization}` }, 400)
        : response.json(td({ id: 'urn:test:listed', ...secured({ scheme: 'bearer' }), ...level('/level') })),
    );
    await flow.deploy([
      { id: 'source', type: 'wot-source', kind: 'url', url: hub.url, credentials: { token: SECRET } },
      { id: 'watch', type: 'wot-discover' },
      node('read', 'level', { thing: '' }),
    ]);
    const { thing } = await until(() => flow.sent('watch')[0]);
    const { error } = await flow.ask('read', { thing });
    assert.match(error.message, /no Bearer \*\*\*/);
    assert.doesNotMatch(JSON.stringify(error), /marker/);
  });

  it('mask a refresh token as they do an access token', async () => {
    const server = await serve((_request, response) => response.json({ access_token: 'a', refresh_token: SECRET }));
    const security = { scheme: 'oauth2', flow: 'client', token: server.url };
    const { request, keyring } = open(server.url, { security, credentials: { clientId: 'id' } });
    await request();
    assert.equal(keyring.redact(`${SECRET} is spent`), '*** is spent');
  });

  it("take a hosted Thing's secret only under the name of its own scheme", () => {
    const guard = secretGuard('bearer', SECRET);
    guard.check(`Bearer ${SECRET}`);
    assert.throws(() => guard.check(`Basic ${SECRET}`), { status: 401 });
  });

  // These addresses are only compared. Nothing here connects.
  describe('when a Thing is announced elsewhere', () => {
    const [HOME, AWAY] = ['http://192.0.2.1', 'http://192.0.2.2'];

    for (const endpoint of ['refresh', 'authorization']) {
      it(`ask before a new ${endpoint} endpoint is used`, () => {
        const thing = (more) =>
          normalise(td({ ...level('/level'), ...secured({ scheme: 'oauth2', token: HOME, ...more }) }), { url: HOME });
        const verdict = judgeAnnouncement(thing({ [endpoint]: AWAY }), { current: thing(), guardsCredentials: true });
        assert.equal(verdict, 'ask');
      });
    }

    for (const [what, fields, credentials, expected] of [
      ['nothing', {}, {}, AWAY],
      ['a client certificate', { tls: 'tls' }, {}, HOME],
      ['a secret placeholder', {}, { placeholderSecrets: `{"KEY":"${SECRET}"}` }, HOME],
    ]) {
      it(`${expected === HOME ? 'stay' : 'follow'} with ${what} to lose`, async () => {
        const document = td(level(`${AWAY}/level`));
        const announced = { document, url: AWAY, thing: normalise(document), byMulticast: true };
        const discovery = {
          things: { get: () => announced, watch: () => () => {}, watchAnnouncements: () => () => {} },
        };
        const RED = { nodes: { getNode: () => ({ addTLSOptions: () => ({ key: 'key', cert: 'cert' }) }) } };
        const settings = linkSettings(RED, discovery, thingNode(level(`${HOME}/level`), fields), credentials);
        const link = new ThingLink(settings, discovery);
        link.start();
        assert.equal(link.consumed.thing.properties.get('level').forms[0].href, `${expected}/level`);
        await link.close();
      });
    }
  });

  describe('on the admin routes', function () {
    this.timeout(120000);
    const routes = 'palette fetch test models/check identify sources/try accept-move live/open live/call'.split(' ');
    const users = { admin: '*', reader: 'read' };
    let red;
    before(async () => {
      const account = ([username, permissions]) => ({ username, permissions, password: hashSync(username, 4) });
      const adminAuth = { type: 'credentials', users: Object.entries(users).map(account) };
      red = await NodeRed.start({ settings: { adminAuth } });
    });
    after(() => red?.stop());

    async function statusesFor(username, type, body) {
      const token = await tokenFor(red, { username, password: username });
      const headers = { authorization: `Bearer ${token}`, 'content-type': type };
      const post = async (route) => {
        const response = await fetch(`${red.url}/wot/${route}`, { method: 'POST', headers, body });
        return [route, response.status, /must be JSON/.test(await response.text())];
      };
      return Promise.all(routes.map(post));
    }

    it('refuse a read-only user each route that changes something or reaches an address', async () => {
      const expected = routes.map((route) => [route, 401, false]);
      assert.deepEqual(await statusesFor('reader', 'application/json', '{}'), expected);
    });

    it('take no form, which any web page could post', async () => {
      const expected = routes.map((route) => [route, 400, true]);
      assert.deepEqual(await statusesFor('admin', 'application/x-www-form-urlencoded', 'text=x'), expected);
    });
  });
});

describe('guards against repeating a command', () => {
  const flow = useFlow();
  const { keep, serve } = useHarness();
  const channels = new Channels();
  afterEach(() => channels.close());

  it('leave an action alone whose result, two redirects on, is busy', async () => {
    const device = await serve(({ url }, response) => {
      if (url === '/result') response.json({}, 503, { 'retry-after': '0' });
      else response.writeHead(url === '/feed' ? 303 : 307, { location: url === '/feed' ? '/old' : '/result' }).end();
    });
    const thing = thingNode({ actions: { feed: { forms: [{ href: `${device.url}/feed` }] } } }, { timeout: 2000 });
    await flow.deploy([thing, node('invoke', 'feed')]);
    assert.equal((await flow.ask('invoke')).error.code, 'rejected');
    assert.deepEqual(
      device.requests.map(({ method }) => method),
      ['POST', 'GET', 'GET'],
    );
  });

  it('write a Modbus bit field once, though the connection drops before the reply', async () => {
    const device = await keep(ModbusDevice.start());
    device.handle = ({ code }, reply, { socket }) => (code === 3 ? reply() : socket.destroy());
    const forms = [{ href: `${device.url}/1/1`, 'modv:entity': 'HoldingRegister' }];
    const mode = { type: 'integer', 'ex:bitOffset': 4, 'ex:bitLength': 2, forms };
    await flow.deploy([thingNode({ properties: { mode } }), node('write', 'mode')]);
    assert.equal((await flow.ask('write', { payload: 1 })).error.code, 'unreachable');
    assert.deepEqual(
      device.requests.map(({ code }) => code),
      [3, 6],
    );
  });

  it('drop a silent Modbus connection that holds an abandoned write, even while another unit is being asked', async () => {
    const device = await keep(ModbusDevice.start());
    device.handle = () => {};
    const form = { terms: { 'modv:entity': 'HoldingRegister' } };
    const reading = channels.open(`${device.url}/1/1`, 'readproperty', { form }).request({}, 5000);
    const writing = channels.open(`${device.url}/2/1`, 'writeproperty', { form }).request({ value: 1 }, 1500);
    await Promise.all([assert.rejects(writing, { code: 'timeout' }), assert.rejects(reading, { code: 'unreachable' })]);
  });

  /** Each gives a server, and a channel for commands to it by way of a relay's port. */
  const connections = {
    async MQTT(context) {
      needProgram(context, 'mosquitto');
      const { port } = await keep(Mosquitto.start());
      return { port, open: (via) => channels.open(`mqtt://127.0.0.1:${via}/feed`, 'invokeaction') };
    },
    async WebSocket() {
      const { port } = await keep(WebThingDevice.start());
      const thing = { declaredId: 'urn:example:wtp-lamp' };
      const route = { form: { subprotocol: 'webthingprotocol' }, thing, affordance: { name: 'toggle' } };
      return { port, open: (via) => channels.open(`ws://127.0.0.1:${via}/things`, 'invokeaction', route) };
    },
  };

  for (const [protocol, start] of Object.entries(connections)) {
    async function silencedAfterOneCommand(context) {
      const { port, open } = await start(context);
      const relay = await keep(TcpRelay.start(port));
      const channel = open(relay.port);
      await channel.request();
      relay.mode = 'silent';
      return { relay, channel };
    }

    it(`never call a command unsent that was under way when its connection closed: ${protocol}`, async function () {
      const { relay, channel } = await silencedAfterOneCommand(this);
      const [client] = relay.clients;
      client.once('data', () => client.end());
      await assert.rejects(channel.request(), ({ code, details }) => code === 'unreachable' && !details.unsent);
    });

    it(`drop a silent connection that holds an abandoned command, so that it cannot arrive late: ${protocol}`, async function () {
      const { relay, channel } = await silencedAfterOneCommand(this);
      await assert.rejects(channel.request({}, 100), { code: 'timeout' });
      // Past the half second that a peer gets to acknowledge, and long before a heartbeat would miss it.
      await sleep(1000);
      relay.mode = 'relay';
      await until(() => channel.request().then(Boolean, () => false));
      assert.equal(relay.accepted, 2);
    });
  }
});
