// Every file of examples/ is deployed as it is, and used as its comment nodes say.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { DEMO_PORT, LOOPBACK, METER_PORT, startDemoThings } = require('../../dist/demo/things/demo-things');
const manifest = require('../../package.json');
const { call, listen } = require('../core/host/hosted');
const { startHomeAssistant } = require('../devices/home-assistant');
const { Mosquitto } = require('../devices/mosquitto');
const { NodeRed, root } = require('../support/node-red');
const { accepts, freePort } = require('../support/ports');
const { needProgram } = require('../support/programs');
const { until } = require('../support/wait');

const PATIENCE = 60000;
const folder = path.join(root, 'examples');
const examples = fs.readdirSync(folder).map((file) => {
  const [, number, title] = /^(\d\d) - (.+)\.json$/.exec(file) ?? assert.fail(`${file} is not "NN - Title.json"`);
  return { number, title, flow: JSON.parse(fs.readFileSync(path.join(folder, file), 'utf8')) };
});

let red, demo, broker, current;

const idOf = (name) => `wot-example-${current.number}-${name}`;
const click = (name) => red.inject(idOf(name));
const eventually = (probe) => until(probe, String(probe), PATIENCE);
const shows = (name, text) => red.untilStatus(idOf(name), text, PATIENCE);
const lamp = (property) => JSON.parse(demo.things.lamp.readProperty(property));
const hosted = (rest) => `${red.origin}/things/${rest}`;
const read = async (rest) => (await call('GET', hosted(rest))).body;

/** The messages that a node has dealt with, once there are so many. */
async function handled(name, count = 1) {
  await until(() => red.of('done', idOf(name)).length >= count, `${count} messages at ${name}`, PATIENCE);
  return red.of('done', idOf(name)).map(({ msg }) => msg);
}

const payloads = async (name, count) => (await handled(name, count)).map(({ payload }) => payload);

async function readsTemperature() {
  click('go');
  const [{ payload }] = await handled('show');
  assert.ok(payload >= 17 && payload <= 26, `${payload} is no room temperature`);
  await shows('show', `${payload} degree celsius`);
}

const checks = {
  'Read a property': readsTemperature,

  async 'Write a property'() {
    click('dim');
    assert.deepEqual([await payloads('show'), lamp('brightness')], [[20], 20]);
    click('bright');
    assert.deepEqual([await payloads('show', 2), lamp('brightness')], [[20, 80], 80]);
    click('go');
    await eventually(() => lamp('color') === '#3366ff');
  },

  async 'Observe a property'() {
    await handled('show');
    click('warm');
    await eventually(async () => (await payloads('show')).some((temperature) => temperature > 21.5));
  },

  async 'Invoke an action'() {
    click('go');
    await handled('show');
    click('go');
    assert.deepEqual(await payloads('show', 2), [false, true]);
  },

  async 'Subscribe to an event'() {
    await shows('subscribe', /^connected/);
    click('go');
    assert.deepEqual(await payloads('show'), [{ document: 'Shopping list', pages: 1 }]);
  },

  async 'Follow a long-running action'() {
    click('go');
    assert.deepEqual(await payloads('result'), [{ document: 'Letter', pages: 3 }]);
    await shows('status', 'completed');
    assert.match((await payloads('status'))[0].status, /^(pending|running)$/);
  },

  async 'Query and cancel an action'() {
    click('start');
    await handled('store');
    click('ask');
    await shows('show', 'running');
    click('stop');
    await handled('cancel');
    click('ask');
    await shows('show', 'cancelled');
  },

  async 'Read and write many properties'() {
    click('evening');
    await handled('show');
    click('reading');
    assert.deepEqual(await payloads('show', 2), [
      { on: true, brightness: 30, color: '#ff9944', effect: 0 },
      { on: true, brightness: 85, color: '#ffffff', effect: 0 },
    ]);
  },

  async 'Look up past events'() {
    await shows('subscribe', /^connected/);
    click('heat');
    await eventually(async () => {
      const asked = red.of('done', idOf('show')).length;
      click('go');
      return (await payloads('show', asked + 1)).at(-1).length === 3;
    });
    await shows('show', '3 found');
    click('cool');
    await eventually(() => lamp('brightness') === 60);
  },

  async 'Handle errors'() {
    click('go');
    const [{ error }] = await handled('input');
    assert.deepEqual([error.code, lamp('brightness')], ['invalid-input', 60]);
    assert.match(error.message, /100/);
  },

  async 'Watch Things come and go'() {
    const expected = ['added: Demo Lamp', 'added: Demo Printer', 'added: Demo Thermostat'];
    assert.deepEqual((await payloads('show', 3)).slice(0, 3).sort(), expected);
  },

  async 'Add a source of Things'() {
    const [{ change, thing }] = await handled('show');
    assert.deepEqual([change, thing], ['added', 'urn:thingwire:demo:motion']);
  },

  'Describe a device by a Thing Model': readsTemperature,

  async 'Motion light across two protocols'() {
    demo.things.lamp.setProperty('on', false);
    await eventually(() => red.sent(idOf('observe')).length > 0);
    click('go');
    assert.deepEqual([await payloads('show', 2), lamp('on')], [[true, false], false]);
  },

  async 'Everything off by capability'() {
    click('go');
    await shows('show', 'Demo Lamp');
    assert.equal(lamp('on'), false);
  },

  async 'Host a property'() {
    await shows('property', /served$/);
    await call('PUT', hosted('pump/properties/on'), { json: true });
    assert.deepEqual([await payloads('show'), await read('pump/properties/on')], [[true], true]);
    click('off');
    await eventually(async () => (await read('pump/properties/on')) === false);
  },

  async 'Host an action'() {
    await shows('action', /served$/);
    assert.equal((await call('POST', hosted('greeter/actions/greet'), { json: 'Ada' })).body, 'Hello, Ada!');
  },

  async 'Host an event'() {
    await shows('event', /served$/);
    const stream = await listen(hosted('doorbell/events/rang'));
    click('back');
    assert.deepEqual(await stream.take(1).finally(stream.close), [['rang', 'back']]);
  },

  async 'Bridge a Modbus meter to the web'() {
    await Promise.all(['voltage', 'power', 'energy'].map((name) => handled(`host-${name}`)));
    const { voltage, power, energy } = await read('meter/properties');
    assert.ok(Math.abs(voltage - 230) <= 2 && Math.abs(power - 800) <= 300, `${voltage} V, ${power} W`);
    assert.ok(energy >= 1234 && energy < 1240, `${energy} kWh`);
    await eventually(async () => (await read('meter/properties/power')) !== power);
  },

  async 'Show a Thing in Home Assistant'() {
    await eventually(() => red.statuses(idOf('bridge')).at(-1)?.fill === 'red');
    needProgram(this, 'mosquitto');
    broker = await Mosquitto.start();
    const home = await startHomeAssistant(broker);
    await red.evaluate(`() => { process.env.HOME_ASSISTANT_BROKER = '${broker.url}'; }`, PATIENCE);
    await red.deploy(current.flow);
    await home.seesDevice('online');
    await eventually(() => JSON.parse(home.states(null).at(-1) ?? '{}').brightness === 60);
    assert.equal(home.configs()[0].device.name, 'Demo Lamp');
  },

  async 'Dim every light'() {
    click('go');
    await shows('show', 'Demo Lamp');
    assert.equal(lamp('brightness'), 20);
    click('bright');
    await eventually(() => lamp('brightness') === 80);
  },
};

/** They need the dashboard, and test/editor/dashboard-examples.test.js runs them. */
const WITH_DASHBOARD = ['Show a meter on a dashboard', 'Show an OPC UA machine on a dashboard'];

describe('the example files', () => {
  it('are the ones that this suite checks', () => {
    assert.deepEqual(
      examples.map(({ title }) => title),
      [...Object.keys(checks), ...WITH_DASHBOARD],
    );
  });

  it('show every node type', () => {
    const shown = new Set(examples.flatMap(({ flow }) => flow.map(({ type }) => type)));
    const missing = Object.keys(manifest['node-red'].nodes).filter((type) => !shown.has(type));
    assert.deepEqual(missing, []);
  });

  it('each explain themselves in a comment node', () => {
    for (const { title, flow } of examples) {
      const comments = flow.filter(({ type, info }) => type === 'comment' && info);
      assert.ok(comments.length > 0, title);
    }
  });
});

describe('the examples, against the demo Things', function () {
  this.timeout(240000);

  before(async () => {
    for (const port of [DEMO_PORT, METER_PORT]) {
      assert.equal(await accepts(port), false, `The examples need port ${port}. Is "npm start" running?`);
    }
    const mdnsPort = await freePort();
    demo = await startDemoThings({ announce: true, mdnsPort, sensor: true, meterPort: METER_PORT, tick: 250 });
    const wot = { mdns: { interface: LOOPBACK, port: mdnsPort }, sources: [{ kind: 'directory', url: demo.url }] };
    // A broker that the user's own environment names must not be reached.
    red = await NodeRed.start({ settings: { wot }, env: { HOME_ASSISTANT_BROKER: '' } });
    await eventually(async () => (await call('GET', `${red.url}/wot/things`)).body.length === 3);
  });
  after(async () => {
    await red?.stop();
    await Promise.all([demo?.stop(), broker?.stop()]);
  });

  for (const example of examples.filter(({ title }) => Object.hasOwn(checks, title))) {
    it(`${example.number} - ${example.title}`, async function () {
      current = example;
      await red.deploy(example.flow);
      demo.things.lamp.setProperty('on', true);
      demo.things.lamp.setProperty('brightness', 60);
      await checks[example.title].call(this);
      const failures = red.of('done').filter(({ id, error }) => error && id.startsWith(idOf('')));
      const codes = failures.map(({ error }) => error.code);
      assert.deepEqual(codes, example.title === 'Handle errors' ? ['invalid-input'] : []);
    });
  }
});
