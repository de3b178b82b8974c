const assert = require('node:assert/strict');
const { startDemoThings } = require('../../dist/demo/things/demo-things');
const { checkDeviceConfig, startHomeAssistant } = require('../devices/home-assistant');
const { Mosquitto } = require('../devices/mosquitto');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { needProgram } = require('../support/programs');
const { until } = require('../support/wait');

describe('a Thing in Home Assistant, through Mosquitto', function () {
  this.timeout(120000);
  let broker, demo, port, red, home, td;

  const flow = (description = td, fields = {}) => [
    { id: 'lamp', type: 'wot-thing', td: JSON.stringify(description) },
    {
      id: 'bridge',
      type: 'wot-homeassistant',
      thing: 'lamp',
      broker: broker.url,
      credentials: { username: 'ann', password: 'secret' },
      ...fields,
    },
  ];
  const value = (name) => JSON.parse(demo.things.lamp.valueOf(name));
  const startLamp = async () => {
    demo = await startDemoThings({ port });
    const schema = {
      type: 'object',
      properties: { x: { type: 'number' }, y: { type: 'number' } },
      default: { x: 1, y: 2 },
    };
    demo.things.lamp.add({ kind: 'property', name: 'spot', schema });
  };

  before(async function () {
    needProgram(this, 'mosquitto');
    [broker, red, port] = [
      await Mosquitto.start({ users: { ann: 'secret' } }),
      await NodeRed.start(),
      await freePort(),
    ];
  });
  after(() => Promise.all([red?.stop(), broker?.stop()]));
  beforeEach(async () => {
    await red.deploy([]);
    await broker.restart();
    await startLamp();
    td = await (await fetch(demo.urls.lamp, { headers: { connection: 'close' } })).json();
    home = await startHomeAssistant(broker);
    red.events.length = 0;
    await red.deploy(flow());
    await home.seesDevice('online');
    await home.sees('Brightness', '60');
  });
  afterEach(() => demo.stop());

  it('appears as one device, with its states and events', async () => {
    const [config] = home.configs();
    checkDeviceConfig(config);
    assert.deepEqual(config.device, { identifiers: ['urn:thingwire:demo:lamp'], name: 'Demo Lamp' });
    const platforms = Object.values(config.components).map(({ platform }) => platform);
    assert.deepEqual(platforms, ['switch', 'number', 'text', 'select', 'number', 'number', 'button', 'event']);
    await home.sees('On', 'ON');
    await home.sees('Effect', 'Steady');
    demo.things.lamp.emitEvent('overheated', 80);
    await home.sees('Overheated', '{"data":80,"event_type":"overheated"}');
    assert.equal(red.statuses('bridge').at(-1).text, 'connected: 8 entities');
  });

  it('follows a Thing that it names by ${ENV} through a deploy of modified nodes', async () => {
    await red.evaluate(() => void (process.env.LAMP = 'lamp'));
    await red.deploy(flow(td, { thing: '${LAMP}' }));
    // Credentials in the deploy would restart the node.
    await red.deploy(flow({ ...td, title: 'Renamed' }, { thing: '${LAMP}', credentials: undefined }), 'nodes');
    await until(() => home.configs().at(-1).device.name === 'Renamed', 'the new title');
    await until(() => red.statuses('bridge').at(-1).text === 'connected: 8 entities', 'the bridge');
    await home.command('Brightness', '25');
    await until(() => value('brightness') === 25, 'the command');
  });

  it('carries commands to the Thing, and its new state back', async () => {
    await home.sees('spot y', '2');
    const commands = { On: 'OFF', Brightness: '25', Colour: '#00ff00', Effect: 'Pulse', 'spot y': '-2.5' };
    for (const [name, payload] of Object.entries(commands)) {
      await home.command(name, payload);
      await home.sees(name, payload);
    }
    const values = ['on', 'brightness', 'color', 'effect', 'spot'].map(value);
    assert.deepEqual(values, [false, 25, '#00ff00', 2, { x: 1, y: -2.5 }]);
    await home.command('Toggle', 'PRESS');
    await home.sees('On', 'ON');
  });

  it('refuses a command that is off the schema', async () => {
    const commands = { Brightness: '101', Colour: 'green', Effect: '2', On: '', Toggle: 'x' };
    for (const [name, payload] of Object.entries(commands)) await home.command(name, payload);
    await until(() => red.errors('bridge').length === 5);
    for (const { error } of red.errors('bridge')) assert.equal(error.code, 'invalid-input');
    assert.deepEqual(['on', 'brightness', 'color', 'effect'].map(value), [true, 60, '#ffd27f', 0]);
  });

  it('reads a polled property back at once after a command', async () => {
    const polled = {
      ...td,
      forms: undefined,
      events: {},
      properties: { on: { ...td.properties.on, observable: false } },
    };
    polled.properties.on.forms = polled.properties.on.forms.slice(0, 1);
    await red.deploy(flow(polled, { poll: 600000 }));
    await until(() => home.entity('On') && !home.entity('Brightness') && home.states('On').length === 2);
    await home.command('On', 'OFF');
    await home.sees('On', 'OFF');
  });

  it('announces again at the birth message', async () => {
    await home.birth();
    await until(() => home.configs().length === 2 && home.states('Brightness').length === 2);
  });

  it('stays at a redeploy, and does not replay a retained command then', async () => {
    await home.command('Toggle', 'PRESS', { retain: true });
    await home.sees('On', 'OFF');
    await red.deploy(flow());
    await until(() => home.configs().length === 2);
    await home.seesDevice('online');
    await home.command('Brightness', '1');
    await home.sees('Brightness', '1');
    assert.equal(value('on'), false);
    assert.deepEqual(home.configs()[1], home.configs()[0]);
  });

  it('follows a changed TD, and removes what has gone or changed its platform', async () => {
    const { color, brightness, ...properties } = td.properties;
    const oldTopic = home.entity(color.title).state_topic;
    const readOnly = { ...brightness, readOnly: true, forms: [{ href: brightness.forms[0].href }] };
    await red.deploy(flow({ ...td, properties: { ...properties, brightness: readOnly } }), 'nodes');
    await until(() => home.configs().length === 3 && home.client.texts(oldTopic).at(-1) === '');
    const [, removal, final] = home.configs().map(({ components }) => components);
    assert.deepEqual(
      [removal.property_color, removal.property_brightness],
      [{ platform: 'text' }, { platform: 'number' }],
    );
    assert.deepEqual([final.property_color, final.property_brightness.platform], [undefined, 'sensor']);
  });

  it('is withdrawn, with all its topics, when the node is deleted', async () => {
    await red.deploy([flow()[0]], 'nodes');
    await until(() => home.configs().at(-1) === '');
    const late = await startHomeAssistant(broker);
    await late.birth();
    await until(() => late.client.received.length > 0);
    assert.deepEqual(
      late.client.received.map(({ topic }) => topic),
      ['homeassistant/status'],
    );
  });

  it('is unavailable while the Thing is away', async () => {
    await demo.stop();
    await home.seesDevice('offline');
    await startLamp();
    await home.seesDevice('online');
  });

  it('comes back on a broker that has lost everything', async () => {
    await broker.restart();
    home = await startHomeAssistant(broker);
    await home.seesDevice('online');
    await home.sees('Brightness', '60');
    assert.equal(red.errors('bridge').length, 1);
  });

  it('is unavailable when Node-RED dies', async () => {
    await red.process.stop('SIGKILL');
    await home.seesDevice('offline');
    assert.equal(home.configs().length, 1);
  });
});
