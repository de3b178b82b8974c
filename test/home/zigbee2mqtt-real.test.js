const assert = require('node:assert/strict');
const { lookup } = require('node:dns');
const fs = require('node:fs');
const path = require('node:path');
const { surveyBroker } = require('../../dist/nodes/admin/sidebar/broker-survey');
const { Keyring } = require('../../dist/src/security/keyring');
const { Mosquitto } = require('../devices/mosquitto');
const { RealZigbee2mqtt } = require('../devices/zigbee2mqtt-real');
const { COORDINATOR, DEVICES } = require('../devices/zigbee2mqtt-real/network');
const { node, useFlow } = require('../support/flow');
const { needProgram } = require('../support/programs');
const { sleep, until } = require('../support/wait');

const BASE = 'home/zigbee';
const GROUP_ID = `urn:thingwire:zigbee:${COORDINATOR}:group:7`;
const ALL = { affordanceType: 'all' };
const idOf = (name) => `urn:thingwire:zigbee:${DEVICES.find((device) => device.name === name).address}`;

describe('the real zigbee2mqtt, with its Home Assistant option on @slow', function () {
  this.timeout(120_000);
  const flow = useFlow();
  let broker, bridge;

  before(async function () {
    needProgram(this, 'mosquitto');
    broker = await Mosquitto.start();
    bridge = await RealZigbee2mqtt.start(broker, BASE);
    await bridge.peer.subscribeAsync('thingwire-ha/#');
  });
  after(async () => {
    await bridge?.stop();
    await broker?.stop();
  });
  beforeEach(() => (bridge.frames.length = bridge.peer.received.length = 0));

  const sourceNodes = () => [
    { id: 'source', type: 'wot-source', kind: 'zigbee2mqtt', url: `${broker.url}/${BASE}` },
    { id: 'discover', type: 'wot-discover', source: 'source', everyKind: true },
  ];
  const discovered = (title) => until(() => flow.sent('discover').find(({ td }) => td.title === title), title, 5000);
  const radio = (to) => bridge.frames.filter((frame) => frame.to === to);
  const sent = (to, command) => until(() => radio(to).find((frame) => frame.command === command), command, 5000);
  const subscribed = (id) => until(() => flow.statuses(id).at(-1)?.fill === 'green', `${id} to be subscribed`);
  const reaches = (name, expected) =>
    until(
      async () => {
        const attributes = await bridge.attributes(name);
        return Object.entries(expected).every(([key, value]) => attributes[key] === value);
      },
      `${name} to have ${JSON.stringify(expected)}`,
      5000,
    );

  /** Deploys nodes on a Thing as dropping them from the palette does. */
  async function drop(title, nodes, fields = {}) {
    await flow.deploy(sourceNodes());
    const { td, thing: thingId } = await discovered(title);
    const thing = { id: 'thing', type: 'wot-thing', td: JSON.stringify(td), thingId, source: 'source', timeout: 5000 };
    flow.events = [];
    await flow.deploy([...sourceNodes(), { ...thing, ...fields }, ...nodes]);
    await discovered(title);
    return td;
  }

  async function succeeds(id, msg) {
    const answer = await flow.ask(id, msg);
    assert.equal(answer.error?.message, undefined);
    return answer;
  }

  it("is found by the Add box from its broker's address alone", async () => {
    const network = { lookup };
    const { sources } = await surveyBroker(broker.url, { keyring: new Keyring({ credentials: {}, network }), network });
    assert.deepEqual(sources, [{ kind: 'zigbee2mqtt', url: `${broker.url}/${BASE}` }]);
  });

  it('dims in percent and sets the white in kelvin with `standardUnits`', async () => {
    const typed = { affordanceType: 'semantic', standardUnits: true };
    await drop('Lamp', [
      node('write', 'BrightnessProperty', typed),
      node('write', 'ColorTemperatureProperty', { ...typed, id: 'white' }),
    ]);
    await succeeds('write', { payload: 50 });
    await succeeds('white', { payload: 4000 });
    await reaches('Lamp', { currentLevel: 127, colorTemperature: 250 });
  });

  it('writes a state with a brightness as one message, and the lamp ends up off', async () => {
    await drop('Lamp', [node('write', '', ALL)]);
    await succeeds('write', { payload: { state: false, brightness: 120 } });
    await until(() => bridge.messages('Lamp').at(-1)?.state === 'OFF');
    assert.deepEqual(bridge.messages('Lamp/set'), [{ state: 'OFF', brightness: 120 }]);
    assert.equal((await bridge.attributes('Lamp')).onOff, 0);
  });

  it('switches a lamp off that is given a colour too, although zigbee2mqtt drops such a state', async () => {
    await drop('Lamp', [node('write', '', ALL)]);
    await succeeds('write', { payload: { state: true } });
    await until(() => bridge.messages('Lamp').at(-1)?.state === 'ON');
    await succeeds('write', { payload: { state: false, color_temp: 400 } });
    await reaches('Lamp', { onOff: 0, colorTemperature: 400 });
  });

  it("sends both of a blind's position and tilt, of which one message would lose the second", async () => {
    await drop('Blind', [node('write', '', ALL)]);
    await succeeds('write', { payload: { position: 10, tilt: 20 } });
    await sent('Blind', 'closuresWindowCovering.goToLiftPercentage');
    await sent('Blind', 'closuresWindowCovering.goToTiltPercentage');
  });

  it('dims with a transition and by steps, and recalls the scene of a device by its name', async () => {
    await drop('Lamp', [
      node('write', '', ALL),
      node('invoke', 'brightness_step', { id: 'step' }),
      node('invoke', 'scene_recall', { id: 'scene' }),
    ]);
    await succeeds('write', { payload: { brightness: 20, transition: 3 } });
    const { payload } = await sent('Lamp', 'genLevelCtrl.moveToLevelWithOnOff');
    assert.deepEqual([payload.level, payload.transtime], [20, 30]);
    await reaches('Lamp', { currentLevel: 20 });
    await succeeds('write', { payload: { transition: 1, color_temp: 260, brightness: 21 } });
    await reaches('Lamp', { currentLevel: 21, colorTemperature: 260 });
    await succeeds('step', { payload: 39 });
    await reaches('Lamp', { currentLevel: 60 });
    await succeeds('write', { payload: { brightness_step: -15, transition: 1 } });
    await reaches('Lamp', { currentLevel: 45 });
    assert.equal(radio('Lamp').at(-1).payload.transtime, 10);
    await succeeds('scene', { payload: 'Reading' });
    const recall = await sent('Lamp', 'genScenes.recall');
    assert.deepEqual([recall.payload.groupid, recall.payload.sceneid], [0, 4]);
    assert.match((await flow.ask('scene', { payload: 'Party' })).error.message, /nothing was sent.*"Reading"/);
  });

  it('reads and switches a group, recalls its scene, and follows its rename', async () => {
    const td = await drop('Living room', [
      node('read', 'state'),
      node('write', '', ALL),
      node('invoke', 'scene_recall'),
    ]);
    assert.equal(td.id, GROUP_ID);
    assert.equal((await succeeds('read')).payload, true);
    await succeeds('write', { payload: { state: false, transition: 2 } });
    await Promise.all([reaches('Left', { onOff: 0 }), reaches('Right', { onOff: 0 })]);
    bridge.frames.length = 0;
    assert.equal((await succeeds('read')).payload, false);
    assert.deepEqual(bridge.frames, []);
    await bridge.request('group/rename', { from: 'Living room', to: 'Lounge' });
    assert.equal((await discovered('Lounge')).thing, GROUP_ID);
    await succeeds('invoke', { payload: 'Evening' });
    const { payload } = await sent('Living room', 'genScenes.recall');
    assert.deepEqual([payload.groupid, payload.sceneid], [7, 2]);
    assert.equal((await succeeds('read')).payload, true);
  });

  it('asks a lock for its PIN codes only by name', async () => {
    const requests = () => radio('Lock').filter(({ command }) => command.endsWith('getPinCode')).length;
    await drop('Lock', [
      node('read', '', ALL),
      node('read', 'pin_code', { id: 'pins' }),
      node('observe', '', ALL),
      { id: 'ha', type: 'wot-homeassistant', thing: 'thing', broker: broker.url, prefix: 'thingwire-ha' },
    ]);
    assert.equal((await succeeds('read')).payload.state, true);
    const told = () => bridge.peer.received.filter(({ topic }) => topic.startsWith('thingwire-ha/'));
    await until(() => flow.sent('observe').length >= 3 && told().some(({ text }) => text.includes('auto_relock_time')));
    await succeeds('read');
    assert.equal(requests(), 0);
    assert.doesNotMatch(JSON.stringify([told(), bridge.messages('Lock/get')]), /pin_code/);

    const { payload } = await succeeds('pins');
    assert.deepEqual(payload[3], { status: 'enabled' });
    await until(() => requests() === 250, '250 requests', 60_000);
    assert.doesNotMatch(Object.keys((await succeeds('read')).payload).join(), /users|pin_code/);
  });

  it("gives all that was asked for at a valve's first read, and leaves out what is null", async () => {
    await bridge.change('Valve', { readDelay: 40 });
    await drop('Valve', [node('read', '', ALL)]);
    const { payload, wot } = await succeeds('read');
    await until(() => bridge.messages('Valve').at(-1)?.battery === null, 'a state with null in it');
    assert.deepEqual(
      { ...payload, update: undefined },
      {
        ...{ occupied_heating_setpoint: 21, local_temperature: 19.5, local_temperature_calibration: 0 },
        ...{ system_mode: 'heat', running_state: 'heat', linkquality: 120, update: undefined },
      },
    );
    assert.deepEqual([wot.invalid, wot.cached], [undefined, undefined]);
  });

  it('gives the present value of every member, where zigbee2mqtt already knows an older one', async () => {
    const names = { affordanceType: 'names', id: 'some' };
    await drop('Valve', [node('read', '', ALL), node('read', ['system_mode', 'frost_protection_temperature'], names)]);
    await succeeds('read');
    await succeeds('some');
    await bridge.change('Valve', { attributes: { localTemp: 2200, runningState: 0, frostProtectionTemperature: 900 } });
    const { payload } = await succeeds('read');
    assert.deepEqual([payload.local_temperature, payload.running_state], [22, 'idle']);
    assert.deepEqual((await succeeds('some')).payload, { system_mode: 'heat', frost_protection_temperature: 9 });
  });

  it('reads what was written just before', async () => {
    await bridge.change('Valve', { readDelay: 2, commandDelay: 300, attributes: { occupiedHeatingSetpoint: 2100 } });
    const setpoint = 'occupied_heating_setpoint';
    await drop('Valve', [node('write', setpoint, { wires: [['read']] }), node('read', setpoint)]);
    for (const payload of [23, 17.5]) flow.inject('write', { payload });
    assert.equal((await flow.untilSent('read', 2)).at(-1), 17.5);
    assert.equal(flow.sent('read').at(-1).wot.cached, undefined);
  });

  it('takes a write that the device never gets to Catch, and marks the value before as cached', async () => {
    await drop('Cellar', [node('write', 'state'), node('read', 'state')]);
    const fresh = await succeeds('read');
    const heardBy = Date.now();
    await bridge.change('Cellar', { isDead: true, commandDelay: 300 });
    await succeeds('write', { payload: false, room: 'cellar' });
    const { error, room } = await until(() => flow.errors('write')[0], 'the failure', 5000);
    assert.deepEqual([error.code, room], ['unreachable', 'cellar']);
    assert.match(error.message, /Cellar: write "state" failed: zigbee2mqtt could not set "state" \(Delivery failed/);
    const { payload, wot } = await succeeds('read');
    assert.deepEqual([fresh.wot.cached, payload, wot.cached], [undefined, true, true]);
    assert.ok(Date.parse(wot.timestamp) <= heardBy);
  });

  it('neither holds up nor fails a write to a device that reports nothing back, or is asleep', async () => {
    await bridge.change('Quiet', { commandDelay: 1500 });
    await drop('Quiet', [node('write', 'state')]);
    await succeeds('write', { payload: false });
    assert.equal((await bridge.attributes('Quiet')).onOff, 1);
    await reaches('Quiet', { onOff: 0 });
    await sleep(200);
    assert.deepEqual([flow.errors(), bridge.messages('Quiet')], [[], []]);
  });

  it("gives a lock's user beside the event", async () => {
    await drop('Lock', [node('subscribe', 'action')]);
    await subscribed('subscribe');
    const event = { opereventsrc: 0, opereventcode: 2, userid: 3, pin: [], zigbeelocaltime: 0, data: '' };
    await bridge.notify('Lock', 'closuresDoorLock', 'operationEventNotification', event);
    assert.deepEqual(await flow.untilSent('subscribe', 1), ['unlock']);
    const context = { action_user: 3, action_source: 0, action_source_name: 'keypad' };
    assert.deepEqual(flow.sent('subscribe')[0].wot.context, context);
  });

  it("gives a renamed sensor's last state, as cached", async () => {
    await drop('Climate', [node('read', 'temperature'), node('read', '', { ...ALL, id: 'all' })]);
    await bridge.report('Climate', 'msTemperatureMeasurement', { measuredValue: 2150 });
    await succeeds('read');
    const heardBy = Date.now();
    await bridge.request('device/rename', { from: 'Climate', to: 'Attic/Climate' });
    await discovered('Attic/Climate');
    const { payload, wot } = await succeeds('read');
    assert.deepEqual([payload, wot.title, wot.cached], [21.5, 'Attic/Climate', true]);
    assert.ok(Date.parse(wot.timestamp) <= heardBy);
    assert.deepEqual((await succeeds('all')).payload, { temperature: 21.5, linkquality: 120 });
  });

  it('offers `open` in place of `contact`, and changes nothing for the flows that have that', async () => {
    const td = await drop('Door', [
      node('observe', 'open'),
      node('observe', 'OpenProperty', { id: 'typed', affordanceType: 'semantic' }),
      node('observe', '', { ...ALL, id: 'every' }),
      node('read', '', ALL),
      { id: 'ha', type: 'wot-homeassistant', thing: 'thing', broker: broker.url, prefix: 'thingwire-ha' },
    ]);
    assert.deepEqual([td.properties.contact['tw:supersededBy'], td.properties.open['@type']], ['open', 'OpenProperty']);
    for (const id of ['observe', 'typed', 'every']) await until(() => flow.statuses(id).length > 1);
    await until(async () => {
      await bridge.report('Door', 'genOnOff', { onOff: 1 });
      return ['observe', 'typed', 'every'].every((id) => flow.sent(id).length > 0);
    });
    const told = (id) =>
      flow.sent(id).flatMap(({ topic, payload }) => (topic === 'linkquality' ? [] : [topic, payload]));
    assert.equal(bridge.messages('Door').at(-1).contact, false);
    assert.deepEqual(
      [told('observe'), told('typed'), told('every')],
      [['open', true], ...Array(2).fill(['contact', true])],
    );
    assert.deepEqual((await succeeds('read')).payload, { contact: true, open: true, linkquality: 120 });
    const isOurs = ({ topic, text }) => topic.startsWith('thingwire-ha/') && text.includes('property_contact');
    assert.doesNotMatch((await until(() => bridge.peer.received.find(isOurs))).text, /property_open/);
  });

  it('gives the new TD to a flow that stored one of the first release', async () => {
    const file = path.join(__dirname, '../fixtures/zigbee2mqtt-release/lamp.td.json');
    const td = fs.readFileSync(file, 'utf8').replaceAll('mqtt://broker.local:1883', broker.url);
    await drop('Lamp', [node('write', 'state'), node('write', '', { ...ALL, id: 'all' }), node('read', 'brightness')], {
      td,
    });
    await succeeds('write', { payload: false });
    await reaches('Lamp', { onOff: 0 });
    await succeeds('all', { payload: { brightness: 77, transition: 1 } });
    const { payload, wot } = await succeeds('read');
    assert.deepEqual([payload, wot.thing, wot.unit], [77, idOf('Lamp'), undefined]);
  });

  it('says so while its output is `attribute`', async () => {
    const setOutput = (output) => bridge.request('options', { options: { advanced: { output } } });
    await drop('Lamp', [node('write', 'state')]);
    await setOutput('attribute');
    await until(() => /"output: attribute".*set advanced.output to json/.test(flow.log), 'the error', 5000);
    await succeeds('write', { payload: false });
    await reaches('Lamp', { onOff: 0 });
    await setOutput('json');
    await until(() => flow.statuses('discover').at(-1)?.fill === 'green', 'the source to recover', 5000);
  });
});
