const assert = require('node:assert/strict');
const { thingModels } = require('../../dist/src/api/hooks');
const { Mosquitto } = require('../devices/mosquitto');
const { Tasmota } = require('../devices/tasmota');
const { node, thingNode, useFlow } = require('../support/flow');
const { needProgram } = require('../support/programs');
const { until } = require('../support/wait');

describe('the ready-made Tasmota relay', () => {
  const flow = useFlow();
  let broker, peer;

  before(function () {
    needProgram(this, 'mosquitto');
  });
  beforeEach(async () => {
    broker = await Mosquitto.start();
    peer = await broker.client();
  });
  afterEach(() => broker.stop());

  const nodes = ['observe', 'read', 'write'].map((verb) => node(verb, 'on'));
  async function deploy(placeholders) {
    const { document } = thingModels().find(({ id }) => id === 'tasmota-relay');
    const values = { BROKER: `127.0.0.1:${broker.port}`, TOPIC: 'hall', ...placeholders };
    await flow.deploy([
      { id: 'thing', type: 'wot-thing', td: JSON.stringify(document), placeholders: JSON.stringify(values) },
      ...nodes,
    ]);
    await until(() => ['green', 'yellow', 'grey'].includes(flow.statuses('observe').at(-1)?.fill));
  }
  async function follows(device) {
    await flow.untilSent('observe', 1);
    device.switch(true);
    await flow.untilSent('observe', 2);
    assert.equal((await flow.ask('read')).payload, true);
    await flow.ask('write', { payload: false });
    assert.equal((await flow.ask('read')).payload, false);
    assert.deepEqual([flow.payloads('observe'), flow.errors()], [[false, true, false], []]);
  }

  for (const [how, options, placeholders] of [
    ['only on RESULT', { jsonOnly: true }],
    ['as POWER1', { name: 'POWER1' }],
    ['as POWER, where POWER1 was entered', { jsonOnly: true }, { RELAY: 'POWER1' }],
    ['as JSON on the topic of the command', { jsonOnly: true, byCommand: true, words: ['Zu', 'Auf'] }],
    ["in the user's own words", { words: ['AUS', 'AN'] }],
    ['as 0 and 1', { words: ['0', '1'], tellsWords: false }],
  ]) {
    it(`follows a state that comes ${how}`, async () => {
      const device = await Tasmota.start(peer, options);
      await deploy(placeholders);
      await follows(device);
    });
  }

  it("takes the words from the device's own discovery message", async () => {
    const announce = (mac, t, state) =>
      peer.publishAsync(`tasmota/discovery/${mac}/config`, JSON.stringify({ t, state }), { qos: 1, retain: true });
    await announce('A', 'cellar', ['open', 'shut']);
    await announce('B', 'hall', ['shut', 'open']);
    const device = await Tasmota.start(peer, { words: ['shut', 'open'], tellsWords: false });
    await deploy();
    await follows(device);
  });

  it('follows STATE, but not an old retained one, another relay or a blink', async () => {
    await peer.publishAsync('tele/hall/STATE', '{"POWER1":"ON"}', { qos: 1, retain: true });
    await Tasmota.start(peer, { name: 'POWER1' });
    await deploy();
    await flow.untilSent('observe', 1);
    for (const result of ['{"POWER2":"ON"}', '{"POWER1":"Blink ON"}', '{"Dimmer":5}', 'Done']) {
      peer.publish('stat/hall/RESULT', result);
    }
    for (const word of ['OFF', 'ON']) peer.publish('tele/hall/STATE', `{"Heap":25,"POWER1":"${word}","POWER2":"OFF"}`);
    assert.deepEqual([await flow.untilSent('observe', 2), flow.errors()], [[false, true], []]);
  });

  it('makes an error of a word that it cannot place, never a value or the value before', async () => {
    const device = await Tasmota.start(peer, { words: ['OFF', 'Läuft'], tellsWords: false });
    await deploy();
    await flow.untilSent('observe', 1);
    device.switch(true);
    const { error, payload } = await flow.ask('read');
    assert.deepEqual([error?.code, payload], ['invalid-output', undefined]);
    assert.match(error.message, /"Läuft".*StateText/);
    await until(() => flow.errors('observe').length > 0);
    assert.deepEqual(flow.payloads('observe'), [false]);
  });

  it('still works in a flow that holds the first form of the model', async () => {
    const form = {
      href: broker.url,
      contentType: 'text/plain',
      'tw:values': [
        { value: true, wire: 'ON' },
        { value: false, wire: 'OFF' },
      ],
    };
    const command = 'cmnd/hall/POWER';
    const reading = { 'mqv:filter': 'stat/hall/POWER', 'tw:prompt': { topic: command, payload: '' } };
    const forms = [
      { ...form, ...reading, op: ['readproperty', 'observeproperty'] },
      { ...form, op: 'writeproperty', 'mqv:topic': command },
    ];
    await Tasmota.start(peer, { isOn: true });
    await flow.deploy([thingNode({ properties: { on: { type: 'boolean', forms } } }), ...nodes]);
    await flow.untilSent('observe', 1);
    await flow.ask('write', { payload: false });
    assert.deepEqual(await flow.untilSent('observe', 2), [true, false]);
  });
});
