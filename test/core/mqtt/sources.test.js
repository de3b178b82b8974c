const assert = require('node:assert/strict');
const { fetchBody } = require('../../../dist/src/bindings/fetch');
const { startRetained } = require('../../../dist/src/discovery/mqtt/retained');
const { sourceKind } = require('../../../dist/src/discovery/kinds');
const { configureLimits } = require('../../../dist/src/limits');
const { emptyKeyring, Keyring } = require('../../../dist/src/security/keyring');
const { systemNetwork: network } = require('../../../dist/src/net/network');
const { describeWithBrokers } = require('../../devices/brokers');
const { Zigbee2mqtt } = require('../../devices/zigbee2mqtt');
const { until } = require('../../support/wait');

const startZigbee2mqtt = sourceKind('zigbee2mqtt').start;

class Sink {
  discoveredTds = new Map();
  refusals = new Map();
  found = (key, discovered) => this.discoveredTds.set(key, discovered);
  lost = (key) => this.discoveredTds.delete(key);
  retain = (keys) => [...this.discoveredTds.keys()].forEach((key) => keys.has(key) || this.lost(key));
  refused = (key, error) => this.refusals.set(key, error);
  state = (state) => (this.current = state);

  get titles() {
    return [...this.discoveredTds.values()].map(({ document }) => document.title).sort();
  }

  reaches(state) {
    return until(() => this.current?.state === state && this.current, `the source to be ${state}`);
  }

  lists(...titles) {
    return until(() => String(this.titles) === String(titles), `the source to list ${titles}`);
  }
}

describeWithBrokers('sources on an MQTT broker', (Broker) => {
  let broker, peer, source;

  beforeEach(async () => {
    broker = await Broker.start();
    peer = await broker.client();
  });
  afterEach(async () => {
    source.stop();
    configureLimits();
    await broker.stop();
  });

  const run = (start, url, keyring = emptyKeyring) => {
    const sink = new Sink();
    source = start({ url, keyring, network, sink });
    return sink;
  };
  const retain = (topic, text) => peer.publishAsync(topic, text, { qos: 1, retain: true });
  const td = (title) => JSON.stringify({ '@context': 'https://www.w3.org/2022/wot/td/v1.1', title });

  describe('mqtt', () => {
    it('follows the TDs under its filter, and ignores other payloads', async () => {
      await retain('things/My%20Lamp', td('Lamp'));
      await retain('things/radio/song', '{"title":"A song","href":"/songs/1"}');
      await retain('things/broken', '{"@context":');
      await retain('elsewhere', td('Other'));
      const sink = run(startRetained, `${broker.url}/things/#`);
      await sink.reaches('ready');
      assert.deepEqual([sink.titles, sink.refusals.size], [['Lamp'], 0]);
      const again = await fetchBody(sink.discoveredTds.get('things/My%20Lamp').url, { keyring: emptyKeyring, network });
      assert.equal(String(again.body), td('Lamp'));
      await retain('things/fan', td('Fan'));
      await retain('things/My%20Lamp', td('Renamed'));
      await sink.lists('Fan', 'Renamed');
      await retain('things/fan', '');
      await sink.lists('Renamed');
    });

    it('lists 3,000 TDs before it is ready', async () => {
      for (let index = 0; index < 3000; index++) peer.publish(`t/${index}`, td(`T${index}`), { retain: true });
      await retain('end', 'x');
      const sink = run(startRetained, `${broker.url}/t/%2B`);
      await sink.reaches('ready');
      assert.equal(sink.discoveredTds.size, 3000);
    });

    it('keeps its Things through an outage, and then lists what the broker has', async () => {
      await retain('a', td('A'));
      const sink = run(startRetained, broker.url);
      await sink.lists('A');
      await broker.stop();
      assert.equal((await sink.reaches('failed')).error.code, 'unreachable');
      assert.deepEqual(sink.titles, ['A']);
      await broker.restart();
      peer = await broker.client();
      await retain('b', td('B'));
      await sink.lists('B');
    });

    it('refuses an oversize TD', async () => {
      configureLimits({ tdSize: 100 });
      await retain('big', td('x'.repeat(100)));
      const sink = run(startRetained, broker.url);
      await sink.reaches('ready');
      assert.match(sink.refusals.get('big').message, /wot.limits.tdSize/);
    });

    it('says what is wrong with its URL', async () => {
      assert.match(run(startRetained, 'http://127.0.0.1').current.error.message, /must start with mqtt:/);
      const sink = run(startRetained, `${broker.url}/a/#/b`);
      assert.match((await sink.reaches('failed')).error.message, /not an MQTT topic filter/);
    });
  });

  describe('zigbee2mqtt', () => {
    it('follows joins, renames and departures under its base topic', async () => {
      const bridge = await Zigbee2mqtt.start(peer, 'my home/zigbee');
      await bridge.join('0x01', 'Lamp', 'light');
      const sink = run(startZigbee2mqtt, `${broker.url}/my%20home/zigbee/`);
      await sink.lists('Lamp');
      const { id } = sink.discoveredTds.get('0x01').document;
      await bridge.join('0x02', 'Door', 'sensor');
      await bridge.join('0x03', 'a+b', 'button');
      await bridge.rename('Lamp', 'Hall/Lamp');
      await sink.lists('Door', 'Hall/Lamp');
      assert.equal(sink.discoveredTds.get('0x01').document.id, id);
      assert.match(sink.refusals.get('0x03').message, /rename it/);
      await bridge.leave('Door');
      await sink.lists('Hall/Lamp');
    });

    it('follows the availability of a device and of the bridge', async () => {
      const bridge = await Zigbee2mqtt.start(peer);
      await bridge.join('0x01', 'Lamp', 'light');
      await bridge.setOnline('Lamp', false);
      const sink = run(startZigbee2mqtt, broker.url);
      const isAvailable = (expected) => until(() => sink.discoveredTds.get('0x01')?.available === expected);
      await isAvailable(false);
      await bridge.setOnline('Lamp', true);
      await isAvailable(true);
      await retain('zigbee2mqtt/bridge/state', 'offline');
      await isAvailable(false);
      await broker.restart();
      await isAvailable(true);
    });

    it('says when there is no device list, and keeps its Things through a broken one', async () => {
      const sink = run(startZigbee2mqtt, broker.url);
      assert.match((await sink.reaches('failed')).error.message, /no device list on zigbee2mqtt\/bridge\/devices/);
      await (await Zigbee2mqtt.start(peer)).join('0x01', 'Lamp', 'light');
      await sink.lists('Lamp');
      await retain('zigbee2mqtt/bridge/devices', '{}');
      await sink.reaches('failed');
      assert.deepEqual(sink.titles, ['Lamp']);
    });

    it('logs in, and writes into its TDs that the broker wants a login', async () => {
      await broker.restart({ users: { ann: 'SECRET' } });
      await (await Zigbee2mqtt.start(await broker.client())).join('0x01', 'Lamp', 'light');
      const keyring = new Keyring({ credentials: { username: 'ann', password: 'SECRET' }, network });
      const sink = run(startZigbee2mqtt, broker.url, keyring);
      await sink.lists('Lamp');
      const { document } = sink.discoveredTds.get('0x01');
      assert.equal(document.securityDefinitions[document.security].scheme, 'basic');
      assert.doesNotMatch(JSON.stringify(document), /SECRET/);
    });
  });
});
