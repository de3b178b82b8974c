const assert = require('node:assert/strict');
const { thingModels } = require('../../dist/src/api/hooks');
const { Mosquitto } = require('../devices/mosquitto');
const { Zigbee2mqtt } = require('../devices/zigbee2mqtt');
const { selfSignedCertificate } = require('../support/certificates');
const { NodeRed } = require('../support/node-red');
const { needProgram } = require('../support/programs');
const { useDevices } = require('../support/routes');
const { useServers } = require('../support/servers');
const { node, td, thingNode } = require('../support/things');
const { ask, describeOnBoth } = require('../support/versions');
const { until } = require('../support/wait');

const TASMOTA = JSON.stringify(thingModels().find(({ title }) => /Tasmota/.test(title)).document);
/** Nothing listens here. */
const NOWHERE = 'mqtt://127.0.0.1:9';

const lampAt = (href) => ({
  properties: {
    level: {
      type: 'number',
      forms: [
        { href, op: 'writeproperty', 'mqv:topic': 'lamp/set' },
        { href, op: ['readproperty', 'observeproperty'], 'mqv:filter': 'lamp/level' },
      ],
    },
  },
});
const trusting = ({ cert }) => ({
  id: 'tls',
  type: 'tls-config',
  cert: '',
  key: '',
  ca: '',
  verifyservercert: true,
  credentials: { cadata: cert },
});
const hosted = (fields) => [
  { id: 'host', type: 'wot-host', slug: 'meter', announce: false, ...fields },
  { id: 'power', type: 'wot-host-property', host: 'host', affordance: 'power' },
];
const clientIds = ({ log }) =>
  [...log.matchAll(/ as (\S+) \(p/g)].map(([, id]) => id).filter((id) => !/^peer/.test(id));

describeOnBoth('the broker of a node', {}, (at) => {
  const keep = useServers();
  const device = useDevices();
  before(function () {
    needProgram(this, 'mosquitto');
    needProgram(this, 'openssl');
  });

  async function startBroker(options) {
    const broker = await keep(Mosquitto.start(options));
    const peer = (broker.peer = await broker.client());
    await peer.subscribeAsync('#');
    broker.hears = (topic) =>
      until(() => peer.received.some((each) => topic.test(each.topic)), `${topic} at the broker`);
    return broker;
  }
  const coreNode = ({ port }, fields = {}) => ({
    id: 'core',
    type: 'mqtt-broker',
    broker: '127.0.0.1',
    port,
    clientid: 'of-the-core-node',
    credentials: { user: 'ann', password: 'secret' },
    ...fields,
  });
  async function written(broker, payload) {
    assert.equal((await at.red.ask('write', { payload })).error?.message, undefined);
    await until(() => broker.peer.texts('lamp/set').includes(String(payload)), 'the command');
  }

  for (const spelling of ['tcp://127.0.0.1:PORT', 'localhost:PORT', 'ssl://localhost:TLS']) {
    it(`may be written ${spelling} in every field`, async () => {
      const tls = selfSignedCertificate();
      const broker = await startBroker({ tls });
      const address = spelling.replace('PORT', broker.port).replace('TLS', broker.tlsPort);
      await broker.peer.publishAsync('tds/lamp', JSON.stringify(td({ id: 'urn:retained' })), { retain: true });
      const placeholders = JSON.stringify({ BROKER: address, TOPIC: 'plug' });
      await at.red.deploy([
        trusting(tls),
        thingNode(lampAt(NOWHERE), { base: address, tls: 'tls' }),
        node('write', 'level'),
        { id: 'plug', type: 'wot-thing', td: TASMOTA, placeholders, tls: 'tls' },
        node('invoke', 'toggle', { thing: 'plug' }),
        { id: 'source', type: 'wot-source', kind: 'mqtt', url: `${address}/tds/#`, tls: 'tls' },
        node('discover', undefined, { source: 'source' }),
        ...hosted({ broker: address, tls: 'tls' }),
        { id: 'ha', type: 'wot-homeassistant', thing: 'thing', broker: address, tls: 'tls' },
      ]);
      await written(broker, 5);
      at.red.inject('invoke');
      for (const topic of [/^cmnd\/plug/, /^things\/meter/, /^homeassistant\//]) await broker.hears(topic);
      await at.red.untilSent('discover', 1);
    });
  }

  it('is known by its look in the Add box', async () => {
    const sources = [];
    for (const text of ['tcp://127.0.0.1:9', 'localhost:1883/zigbee2mqtt', 'tls://127.0.0.1:9']) {
      const { kind, url } = (await ask(at.red, 'identify', { text })).source ?? {};
      sources.push(`${kind} ${url}`);
    }
    const expected = [
      'mqtt mqtt://127.0.0.1:9',
      'zigbee2mqtt mqtt://localhost:1883/zigbee2mqtt',
      'mqtt mqtts://127.0.0.1:9',
    ];
    assert.deepEqual(sources, expected);
  });

  for (const way of ['TCP', 'TLS', 'a WebSocket']) {
    it(`comes from a core node, with its login but not its client id, over ${way}`, async () => {
      const tls = selfSignedCertificate();
      const broker = await startBroker({ users: { ann: 'secret' }, tls, websockets: true });
      const bridge = await Zigbee2mqtt.start(broker.peer, 'z2m');
      await bridge.join('0x01', 'Hall', 'light', { state: 'ON', brightness: 9 });
      const core = {
        TLS: { port: broker.tlsPort, usetls: true, tls: 'tls' },
        'a WebSocket': { broker: `ws://127.0.0.1:${broker.wsPort}/mqtt` },
      }[way];
      const brokerNode = 'core';
      await at.red.deploy([
        trusting(tls),
        thingNode({ ...lampAt(NOWHERE), securityDefinitions: { none: { scheme: 'basic' } } }, { brokerNode }),
        node('write', 'level'),
        { id: 'plug', type: 'wot-thing', td: TASMOTA, placeholders: '{"TOPIC":"plug"}', brokerNode },
        node('invoke', 'toggle', { thing: 'plug' }),
        { id: 'source', type: 'wot-source', kind: 'zigbee2mqtt', url: 'z2m', brokerNode },
        node('discover', undefined, { source: 'source' }),
        node('read', 'brightness', { thing: '' }),
        ...hosted({ brokerNode, broker: NOWHERE }),
        { id: 'ha', type: 'wot-homeassistant', thing: 'thing', brokerNode },
        coreNode(broker, core),
      ]);
      await written(broker, 5);
      at.red.inject('invoke');
      for (const topic of [/^cmnd\/plug/, /^things\/meter/, /^homeassistant\//]) await broker.hears(topic);
      await at.red.untilSent('discover', 1);
      assert.equal((await at.red.ask('read', { thing: at.red.sent('discover')[0].thing })).payload, 9);
      assert.ok(!clientIds(broker).includes('of-the-core-node'));
    });
  }

  it("is asked at the path of a core node's WebSocket", async () => {
    const server = await device({});
    const broker = `${server.url.replace('http', 'ws')}/behind/nginx`;
    await at.red.deploy([
      coreNode(server, { broker }),
      thingNode(lampAt(NOWHERE), { brokerNode: 'core' }),
      node('observe', 'level'),
    ]);
    assert.equal(await until(() => server.asked()[0], 'the handshake'), 'GET /behind/nginx');
  });

  it("keeps a core node's login from a Thing's other forms, and from another broker", async () => {
    const [broker, other] = [await startBroker({ users: { ann: 'secret' } }), await startBroker()];
    const web = await device({ 'GET /temperature': (_, response) => response.json({}, 401) });
    const temperature = { forms: [{ href: `${web.url}/temperature`, security: 'auto' }] };
    const securityDefinitions = { none: { scheme: 'nosec' }, auto: { scheme: 'auto' } };
    await broker.peer.publishAsync('tds/x', JSON.stringify(td({ id: 'urn:x', ...lampAt(other.url) })), {
      retain: true,
    });
    await at.red.deploy([
      coreNode(broker),
      thingNode({ securityDefinitions, properties: { temperature } }, { brokerNode: 'core' }),
      node('read', 'temperature'),
      { id: 'source', type: 'wot-source', kind: 'mqtt', url: 'tds/#', brokerNode: 'core' },
      node('discover', undefined, { source: 'source' }),
      node('write', 'level', { thing: '' }),
    ]);
    await at.red.ask('read');
    assert.deepEqual(
      web.requests.map(({ headers }) => headers.authorization),
      [undefined],
    );
    await at.red.untilSent('discover', 1);
    await at.red.ask('write', { thing: 'urn:x', payload: 1 });
    await other.hears(/^lamp\/set/);
    assert.doesNotMatch(other.log, /u'ann'/);
  });

  it('is an error while its core node is disabled or missing, and follows a deploy of that node alone', async () => {
    const [first, second] = [await startBroker(), await startBroker()];
    const flow = (...core) => [
      ...core,
      thingNode(lampAt(first.url), { brokerNode: 'core' }),
      node('write', 'level'),
      { id: 'source', type: 'wot-source', kind: 'mqtt', url: `${first.url}/tds/#`, brokerNode: 'core' },
      node('discover', undefined, { mode: 'list', source: 'source' }),
      thingNode(lampAt(first.url), { id: 'listed', source: 'source' }),
      node('write', 'level', { id: 'borrowing', thing: 'listed' }),
      ...hosted({ brokerNode: 'core', broker: first.url }),
    ];
    for (const core of [[], [coreNode(first, { d: true })]]) {
      await at.red.deploy(flow(...core));
      for (const id of ['write', 'discover', 'borrowing']) {
        assert.match((await at.red.ask(id, { payload: 1 })).error?.message ?? '', /broker node is disabled, deleted/);
      }
      await at.red.untilStatus('power', /broker node/);
    }
    assert.deepEqual(clientIds(first), []);
    for (const [n, broker] of [first, second].entries()) {
      await at.red.deploy(flow(coreNode(broker)), 'nodes');
      await written(broker, n);
      await broker.hears(/^things\/meter/);
    }
  });

  it('follows a core node that a Thing in a subflow names by a variable', async () => {
    const [first, second] = [await startBroker(), await startBroker()];
    const placed = { x: 1, y: 1, wires: [] };
    const flow = (broker) => [
      coreNode(broker),
      { id: 'tab', type: 'tab' },
      {
        id: 'sub',
        type: 'subflow',
        name: 'Lamp',
        in: [],
        out: [],
        env: [{ name: 'B', type: 'mqtt-broker', value: '' }],
      },
      thingNode(lampAt(NOWHERE), { brokerNode: '${B}', z: 'sub' }),
      node('write', 'level', { z: 'sub', ...placed }),
      { id: 'one', type: 'subflow:sub', z: 'tab', env: [{ name: 'B', type: 'conf-type', value: 'core' }], ...placed },
    ];
    for (const broker of [first, second]) {
      await at.red.deploy(flow(broker), 'nodes');
      at.red.inject('one-write', { payload: 1 });
      await broker.hears(/^lamp\/set/);
    }
  });

  it("gets the node's client id, which no trial takes over", async () => {
    const broker = await startBroker();
    await broker.peer.publishAsync('lamp/level', '3', { retain: true });
    const thing = thingNode(lampAt(broker.url), { mqttClientId: 'lamp-1', mqttKeepSession: true });
    const source = {
      id: 'source',
      type: 'wot-source',
      kind: 'mqtt',
      url: `${broker.url}/tds/#`,
      mqttClientId: 'source-1',
    };
    await at.red.deploy([
      thing,
      node('observe', 'level'),
      source,
      ...hosted({ broker: broker.url, mqttClientId: 'host-1' }),
      { id: 'ha', type: 'wot-homeassistant', thing: 'thing', broker: broker.url, mqttClientId: 'ha-1' },
    ]);
    const ids = ['ha-1', 'host-1', 'lamp-1', 'source-1'];
    await until(() => ids.every((id) => clientIds(broker).includes(id)), 'the four clients');
    const credentials = { username: 'bob', password: 'other' };
    assert.equal((await ask(at.red, 'test', { node: 'thing', fields: thing, credentials })).reading.value, '3');
    assert.equal((await ask(at.red, 'sources/try', { node: 'source', fields: source, credentials })).state, 'ready');
    assert.deepEqual(
      clientIds(broker)
        .filter((id) => /^(ha|host|lamp|source)-1/.test(id))
        .sort(),
      ids,
    );
  });
});

describe('a kept session without a client id', function () {
  this.timeout(180000);
  const keep = useServers();

  it('has the same id after a restart, and another for each node and Node-RED', async function () {
    needProgram(this, 'mosquitto');
    const broker = await keep(Mosquitto.start());
    const flow = ['a', 'b'].flatMap((id) => [
      thingNode(lampAt(broker.url), { id, mqttKeepSession: true }),
      node('observe', 'level', { id: `observe-${id}`, thing: id }),
    ]);
    async function idsOf(options) {
      const before = clientIds(broker).length;
      const red = await keep(NodeRed.start(options));
      await until(() => clientIds(broker).length >= before + 2, 'two clients');
      await red.stop();
      return { red, ids: [...new Set(clientIds(broker).slice(before))].sort() };
    }
    const first = await idsOf({ flow });
    assert.deepEqual((await idsOf({ userDir: first.red.userDir })).ids, first.ids);
    assert.equal(new Set([...first.ids, ...(await idsOf({ flow })).ids]).size, 4);
  });
});
