// With the mock, what zigbee2mqtt-real.test.js shows with zigbee2mqtt itself, and the cases that are hard to stage there.
const assert = require('node:assert/strict');
const { Mosquitto } = require('../devices/mosquitto');
const { Zigbee2mqtt } = require('../devices/zigbee2mqtt');
const { node, thingNode, useFlow } = require('../support/flow');
const { needProgram } = require('../support/programs');
const { until } = require('../support/wait');

const ALL = { affordanceType: 'all' };
const expose = (type, name, access, more) => ({ type, name, property: name, access, ...more });
const LIGHT = {
  type: 'light',
  features: [expose('binary', 'state', 7, { value_on: 'ON', value_off: 'OFF' }), expose('numeric', 'brightness', 7)],
};

describe('zigbee2mqtt commands and reads', () => {
  const flow = useFlow();
  let broker, peer, bridge;

  before(function () {
    needProgram(this, 'mosquitto');
  });
  beforeEach(async () => {
    broker = await Mosquitto.start();
    peer = await broker.client();
    bridge = await Zigbee2mqtt.start(peer);
  });
  afterEach(() => broker?.stop());

  const ID = 'urn:thingwire:zigbee:0x01';
  const discovered = (title, id = 'discover') => until(() => flow.sent(id).find(({ td }) => td.title === title), title);
  const sets = (name) => peer.texts(`zigbee2mqtt/${name}/set`).map((text) => JSON.parse(text));
  const ask = (id, msg) => flow.ask(id, { thing: ID, ...msg });
  const log = (message, level = 'error') =>
    peer.publishAsync('zigbee2mqtt/bridge/logging', JSON.stringify({ level, message: `z2m: ${message}` }));

  /** The nodes take their Thing from the message. */
  async function deploy(title, nodes) {
    await flow.deploy([
      { id: 'source', type: 'wot-source', kind: 'zigbee2mqtt', url: broker.url },
      { id: 'discover', type: 'wot-discover', source: 'source', everyKind: true },
      ...nodes.map((each) => ({ ...each, thing: '' })),
    ]);
    return discovered(title);
  }

  it("writes a light's members in one message, and each other one by itself", async () => {
    await bridge.join('0x01', 'Lamp', [LIGHT, expose('numeric', 'level', 7)]);
    await deploy('Lamp', [
      node('write', '', ALL),
      node('write', ['brightness'], { id: 'named', affordanceType: 'names' }),
    ]);
    await ask('write', { payload: { state: false, level: 3, brightness: 120, transition: 2 } });
    await ask('named', { payload: { state: true, brightness: 20, transition: 0.5 } });
    for (const payload of [{ transition: 3 }, { level: 1, transition: 3 }]) {
      assert.match(
        (await ask('write', { payload })).error.message,
        /"transition" does nothing by itself.*nothing was sent/,
      );
    }
    await until(() => sets('Lamp').length >= 3);
    assert.deepEqual(sets('Lamp'), [
      { state: 'OFF', brightness: 120, transition: 2 },
      { level: 3 },
      { brightness: 20, transition: 0.5 },
    ]);
  });

  it('recalls a scene by its id on a light for which the bridge lists none', async () => {
    await bridge.join('0x01', 'Lamp', 'light');
    await deploy('Lamp', [node('write', '', ALL)]);
    assert.equal((await ask('write', { payload: { scene_recall: 256 } })).error.code, 'invalid-input');
    await ask('write', { payload: { scene_recall: 1 } });
    await until(() => sets('Lamp').length > 0);
    assert.deepEqual(sets('Lamp'), [{ scene_recall: 1 }]);
  });

  it('lists a group only with `everyKind`, and recalls its scenes by name or id', async () => {
    await bridge.join('0x01', 'Lamp', 'light');
    await bridge.addGroup(901, 'default_bind_group', ['Lamp']);
    await bridge.addGroup(3, 'Empty', []);
    await bridge.addGroup(
      4,
      'Hall',
      ['Lamp'],
      [
        { id: 1, name: 'Night' },
        { id: 2, name: 'Day' },
      ],
    );
    const { thing } = await deploy('Hall', [
      node('invoke', 'scene_recall'),
      { id: 'old', type: 'wot-discover', source: 'source' },
    ]);
    for (const payload of ['Day', 1]) await ask('invoke', { thing, payload });
    await until(() => sets('Hall').length >= 2);
    const titles = (id) => [...new Set(flow.sent(id).map(({ td }) => td.title))].sort();
    assert.deepEqual(sets('Hall'), [{ scene_recall: 2 }, { scene_recall: 1 }]);
    assert.deepEqual([titles('discover'), titles('old')], [['Hall', 'Lamp'], ['Lamp']]);
  });

  it('waits for every member that it asked for, and leaves out what is null', async () => {
    const exposes = ['a', 'b', 'c'].map((name) => expose('numeric', name, 5));
    await bridge.join(
      '0x01',
      'Valve',
      [...exposes, expose('numeric', 'battery', 1)],
      { battery: null },
      { a: 1, b: 2, c: 3 },
    );
    await deploy('Valve', [node('read', '', ALL)]);
    const { payload, wot } = await ask('read');
    assert.deepEqual([payload, wot.invalid, wot.cached], [{ a: 1, b: 2, c: 3 }, undefined, undefined]);
  });

  it('reads a member that an earlier message held, as with `cache_state` off, and dates it by `last_seen`', async () => {
    await bridge.join('0x01', 'Door', 'sensor');
    await peer.publishAsync('zigbee2mqtt/Door', '{"temperature":20,"last_seen":1700000000000}', {
      retain: true,
      qos: 1,
    });
    await deploy('Door', [node('read', 'temperature'), node('read', 'open', { id: 'open' })]);
    await ask('read');
    await peer.publishAsync('zigbee2mqtt/Door', '{"contact":false}');
    assert.equal((await ask('open')).payload, true);
    const { payload, wot } = await ask('read');
    assert.deepEqual([payload, wot.cached, wot.timestamp], [20, true, '2023-11-14T22:13:20.000Z']);
    await peer.publishAsync('zigbee2mqtt/Door', 'no JSON');
    assert.equal((await until(async () => (await ask('read')).error)).code, 'invalid-output');
  });

  it('takes a logged failure to Catch with its own message, and never shows a PIN code', async () => {
    const pin = expose('composite', 'pin_code', 7, { features: [expose('numeric', 'pin_code', 2)] });
    await bridge.join('0x01', 'Lock', [pin, expose('numeric', 'volume', 7)]);
    await deploy('Lock', [node('write', 'volume'), node('write', 'pin_code', { id: 'pin' }), node('read', 'volume')]);
    await ask('write', { payload: 1 });
    assert.equal((await ask('read')).payload, 1);
    bridge.undeliverable.set('Lock', "Delivery failed for '7'.");
    await ask('pin', { payload: { pin_code: 471147 }, topic: 'mine' });
    const { error, topic } = await until(() => flow.errors()[0]);
    assert.deepEqual([error.source.id, error.code, topic], ['pin', 'unreachable', 'mine']);
    assert.doesNotMatch(JSON.stringify(error) + flow.log, /471147/);
    const { payload, wot } = await ask('read');
    assert.deepEqual([payload, wot.cached], [1, true]);
  });

  it('blames no write for the failure of another device, member or program', async () => {
    await bridge.join('0x01', 'Lamp', 'light');
    await deploy('Lamp', [node('write', 'state'), node('invoke', 'brightness_step'), node('read', 'state')]);
    await ask('write', { payload: true });
    await ask('read');
    await ask('invoke', { payload: 5 });
    await log("Publish 'set' 'state' to 'Lamp' failed: 'Error: of another program'");
    await log("Publish 'set' 'brightness_step' to 'Lamp 2' failed: 'Error: of another device'");
    await log("Publish 'set' 'brightness_step' to 'Lamp' failed: 'Error: only a \"error\" warning'", 'warning');
    await log("No converter available for 'brightness_step' on 'Lamp': (5)");
    const { error } = await until(() => flow.errors()[0]);
    assert.deepEqual([error.source.id, error.code], ['invoke', 'rejected']);
    assert.match(error.message, /does not support "brightness_step"/);
  });

  it("gives a renamed sensor's last state", async () => {
    await bridge.join('0x01', 'Door', 'sensor');
    await deploy('Door', [node('read', 'temperature')]);
    await bridge.report('Door', { temperature: 21 });
    await ask('read');
    await bridge.rename('Door', 'Gate');
    await discovered('Gate');
    const { payload, wot } = await ask('read');
    assert.deepEqual([payload, wot.title, wot.cached], [21, 'Gate', true]);
  });

  it('gives what comes with an action beside it', async () => {
    await bridge.join('0x01', 'Button', 'button', { battery: 90 });
    const { td } = await deploy('Button', []);
    await flow.deploy([thingNode(td), node('subscribe', 'action')]);
    await until(() => flow.statuses('subscribe').at(-1)?.fill === 'green');
    await bridge.report('Button', { action: 'single', action_user: 0, action_zone: null });
    await bridge.report('Button', { action: 'double' });
    assert.deepEqual(await flow.untilSent('subscribe', 2), ['single', 'double']);
    assert.deepEqual(
      flow.sent('subscribe').map(({ wot }) => wot.context),
      [{ action_user: 0 }, undefined],
    );
  });

  it('says that `output: attribute` gives no states, and keeps its Things', async () => {
    await bridge.join('0x01', 'Lamp', 'light');
    await bridge.setOutput('attribute');
    await deploy('Lamp', [node('write', 'state')]);
    await until(() => /"output: attribute"/.test(flow.log));
    assert.equal((await ask('write', { payload: true })).error, undefined);
  });

  it('marks the last message of any MQTT topic as cached, with the time that it came', async () => {
    const forms = [{ href: `${broker.url}/level`, op: 'readproperty' }];
    await flow.deploy([thingNode({ properties: { level: { type: 'number', forms } } }), node('read', 'level')]);
    flow.inject('read');
    await until(async () => (await peer.publishAsync('level', '5', { qos: 1 }), flow.sent('read').length > 0));
    await peer.publishAsync('level', '6', { qos: 1 });
    await until(async () => (await flow.ask('read')).payload === 6);
    const heardBy = Date.now();
    await until(() => Date.now() > heardBy + 5);
    const { wot } = await flow.ask('read');
    assert.deepEqual([flow.sent('read')[0].wot.cached, wot.cached], [undefined, true]);
    assert.ok(Date.parse(wot.timestamp) <= heardBy);
  });
});
