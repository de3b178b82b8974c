const assert = require('node:assert/strict');
const { checkDocument } = require('../../dist/src/td/check/check');
const { instantiateModel } = require('../../dist/src/td/model/instantiate');
const { thingModels } = require('../../dist/src/api/hooks');
const { Mosquitto } = require('../devices/mosquitto');
const { node, useFlow } = require('../support/flow');
const { needProgram } = require('../support/programs');
const { useDevices } = require('../support/routes');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

describe('ready-made Thing Models', () => {
  const flow = useFlow();
  const serve = useDevices();
  const keep = useServers();
  const addressOf = (device) => `127.0.0.1:${device.port}`;

  function deploy(id, placeholders, nodes, credentials) {
    const { document } = thingModels().find((model) => model.id === id);
    const thing = {
      id: 'thing',
      type: 'wot-thing',
      td: JSON.stringify(document),
      placeholders: JSON.stringify(placeholders),
      credentials,
    };
    return flow.deploy([thing, node('write', 'OnOffProperty', { affordanceType: 'semantic' }), ...nodes]);
  }

  for (const { id, document } of thingModels()) {
    it(`${id} passes the checker, as a model and as a TD`, async () => {
      const td = await instantiateModel(document, {
        placeholders: { ADDRESS: 'device.local', BROKER: 'broker.local', TOPIC: 't' },
      });
      assert.deepEqual(
        [...checkDocument(document), ...checkDocument(td)].filter(({ severity }) => severity === 'error'),
        [],
      );
    });
  }

  it('switches and reads a Shelly', async () => {
    const status = { id: 1, output: true, apower: 8.9, voltage: 237.5, current: 0.07, aenergy: { total: 6.5 } };
    const device = await serve({
      'GET /rpc/Switch.GetStatus?id=1': status,
      'GET /rpc/Switch.Set': { was_on: true },
      'GET /rpc/Switch.Toggle': { was_on: false },
    });
    await deploy('shelly-gen2-switch', { ADDRESS: addressOf(device), CHANNEL: '1' }, [
      node('read', '', { affordanceType: 'all' }),
      node('invoke', 'toggle'),
    ]);
    await flow.ask('write', { payload: false });
    assert.equal((await flow.ask('invoke')).payload, false);
    assert.deepEqual(device.asked(), ['GET /rpc/Switch.Set?id=1&on=false', 'GET /rpc/Switch.Toggle?id=1']);
    assert.deepEqual((await flow.ask('read')).payload, {
      on: true,
      power: 8.9,
      voltage: 237.5,
      current: 0.07,
      energy: 6.5,
    });
  });

  it("switches and reads a Hue light, and sees the bridge's refusal inside a 200", async () => {
    const routes = {
      'GET /api/hue-key/lights/3': { state: { on: true, bri: 144 } },
      'PUT /api/hue-key/lights/3/state': [{ success: {} }],
    };
    const device = await serve(routes);
    await deploy('philips-hue-light', { ADDRESS: addressOf(device), LIGHT: 3 }, [node('read', 'brightness')], {
      apiKey: 'hue-key',
    });
    assert.equal((await flow.ask('write', { payload: false })).error, undefined);
    assert.equal((await flow.ask('read')).payload, 144);
    assert.equal(device.requests[0].body, '{"on":false}');
    routes['PUT /api/hue-key/lights/3/state'] = [
      { error: { type: 1, address: '/', description: 'unauthorized user' } },
    ];
    const { error } = await flow.ask('write', { payload: true });
    assert.equal(error.code, 'unauthorized');
    assert.match(error.message, /unauthorized user/);
  });

  for (const [id, path, status, all] of [
    ['shelly-gen2-relay', '/rpc/Switch.GetStatus?id=0', { id: 0, output: false }, { on: false }],
    [
      'philips-hue-white',
      '/api/k/lights/1',
      { state: { on: true, bri: 9, reachable: true } },
      { on: true, brightness: 9, reachable: true },
    ],
    [
      'philips-hue-white-ambiance',
      '/api/k/lights/1',
      { state: { on: true, bri: 9, ct: 300, reachable: true } },
      { on: true, brightness: 9, colorTemperature: 300, reachable: true },
    ],
  ]) {
    it(`reads all of ${id} from a device that has no more`, async () => {
      const device = await serve({ [`GET ${path}`]: status });
      await deploy(id, { ADDRESS: addressOf(device) }, [node('read', '', { affordanceType: 'all' })], { apiKey: 'k' });
      assert.deepEqual((await flow.ask('read')).payload, all);
    });
  }

  it('serves Hue and WLED in standard units', async () => {
    const device = await serve({
      'GET /api/k/lights/1': { state: { on: true, bri: 1, ct: 370, reachable: true } },
      'PUT /api/k/lights/1/state': [{ success: {} }],
      'POST /json/state': { success: true },
    });
    const all = { affordanceType: 'all', standardUnits: true };
    const nodes = [node('read', '', all), node('write', '', { ...all, id: 'set' })];
    await deploy('philips-hue-white-ambiance', { ADDRESS: addressOf(device) }, nodes, { apiKey: 'k' });
    const { brightness, colorTemperature } = (await flow.ask('read')).payload;
    assert.deepEqual([brightness, colorTemperature], [1, 2700]);
    await flow.ask('set', { payload: { brightness: 0, colorTemperature: 2000 } });
    await deploy('wled', { ADDRESS: addressOf(device) }, nodes);
    await flow.ask('set', { payload: { brightness: 100 } });
    const bodies = device.requests.filter(({ method }) => method !== 'GET').map(({ body }) => body);
    assert.deepEqual(bodies, ['{"bri":1}', '{"ct":500}', '{"bri":255}']);
  });

  it('switches, colours and toggles WLED', async () => {
    const device = await serve({
      'GET /json/state': {
        on: true,
        seg: [
          {
            col: [
              [255, 160, 0],
              [0, 0, 0],
            ],
          },
        ],
      },
      'POST /json/state': { success: true },
    });
    await deploy('wled', { ADDRESS: addressOf(device) }, [
      node('read', 'color'),
      node('write', 'color', { id: 'colour' }),
      node('invoke', 'toggle'),
    ]);
    await flow.ask('write', { payload: true });
    await flow.ask('colour', { payload: [0, 255, 200] });
    await flow.ask('invoke');
    assert.deepEqual(
      device.requests.map(({ body }) => body),
      ['{"on":true}', '{"seg":[{"col":[[0,255,200]]}]}', '{"on":"t"}'],
    );
    assert.deepEqual((await flow.ask('read')).payload, [255, 160, 0]);
  });

  it('follows, switches and toggles a Tasmota relay, and knows when it is offline', async function () {
    needProgram(this, 'mosquitto');
    const broker = await keep(Mosquitto.start());
    const relay = await broker.client();
    let power = 'OFF';
    relay.on('message', (_, command) => {
      power = { ON: 'ON', OFF: 'OFF', TOGGLE: power === 'ON' ? 'OFF' : 'ON' }[command] ?? power;
      relay.publish('stat/hall/POWER', power);
    });
    await relay.subscribeAsync('cmnd/hall/POWER');
    await deploy('tasmota-relay', { BROKER: addressOf(broker), TOPIC: 'hall' }, [
      node('observe', 'on'),
      node('invoke', 'toggle'),
    ]);
    await flow.untilSent('observe', 1);
    await flow.ask('write', { payload: true });
    await flow.ask('invoke');
    assert.deepEqual(await flow.untilSent('observe', 3), [false, true, false]);
    assert.deepEqual(relay.texts('cmnd/hall/POWER'), ['', 'ON', 'TOGGLE']);
    relay.publish('tele/hall/LWT', 'Offline');
    await until(() => flow.statuses('observe').at(-1).fill === 'red');
  });
});
