// Hue's lights, rooms, sensors and buttons, through nodes.
const assert = require('node:assert/strict');
const { simulatedDevice } = require('../../dist/demo/home/hue/default-resources');
const { checkDocument } = require('../../dist/src/td/check/check');
const { until } = require('../support/wait');
const { codeOf, idOf, node, thing, thingIdOf, useBridge } = require('./hue-support');

const [LAMP, LIGHT, LINK, PLUG, SENSOR, DIAL, ROOM, HOME] = [200, 201, 202, 300, 400, 500, 600, 700].map(idOf);

describe('a Hue bridge', function () {
  this.timeout(20000);
  const t = useBridge();
  const { flow } = t;
  const update = (id, changes) => t.bridge.state.update(id, changes);
  const listings = () => t.bridge.requests.filter(({ path }) => path === '/clip/v2/resource').length;
  const useLamp = (...nodes) =>
    t.deploy([thing('lamp', LAMP), node('write', 'write', 'lamp'), node('read', 'read', 'lamp'), ...nodes]);
  const read = async () => (await flow.ask('read')).payload;

  async function sends(payload) {
    assert.ifError((await flow.ask('write', { payload })).error);
    return t.puts().at(-1).body;
  }

  it('lists its devices, rooms and home, only by reading, and keeps no connection', async () => {
    await t.start();
    const tds = Object.fromEntries((await t.describe()).map(({ td }) => [td.title, td]));
    const titles = [
      'All Hue lights',
      'Fairy lights',
      'Hall sensor',
      'Hue Bridge',
      'Living room',
      'Sofa dial',
      'Sofa lamp',
    ];
    assert.deepEqual(Object.keys(tds).sort(), titles);
    for (const td of Object.values(tds)) assert.deepEqual(checkDocument(td), []);
    const lamp = tds['Sofa lamp'];
    assert.deepEqual(lamp['tw:identifiers'], [`hue:${LAMP}`, 'zigbee:02000000000000c8']);
    assert.deepEqual([lamp.id, lamp['tw:area']], [t.bridge.light.thingId, 'Living room']);
    assert.deepEqual(lamp['@type'], ['OnOffSwitch', 'Light', 'ColorControl']);
    assert.deepEqual(
      [lamp.properties.colorTemperature.minimum, lamp.properties.colorTemperature.maximum],
      [2000, 6536],
    );
    assert.deepEqual(tds['Fairy lights']['@type'], ['OnOffSwitch']);
    assert.doesNotMatch(JSON.stringify([tds['All Hue lights'], tds['Hall sensor']]), /OnOff|Toggle/);
    assert.ok(!JSON.stringify(tds).includes(t.bridge.source.credentials.apiKey));
    assert.ok(t.bridge.requests.every(({ method }) => method === 'GET'));
    assert.equal(listings(), 1);
    await until(() => t.bridge.connections() === 0, 'the connections to close');
  });

  it('keeps keys and TDs whatever the order and the values, and names what it leaves out', async () => {
    const channel = (name, number) => ({ type: 'light', service_id: number, metadata: { name }, on: { on: false } });
    const parts = [
      channel('Down', 1),
      channel('Up', 0),
      { type: 'teleporter' },
      { type: 'light', on: 7, service_id: 2 },
    ];
    const resources = simulatedDevice(100, 'Wall lamp', 'Lamp', parts);
    resources[0].services.push({ rid: idOf(999), rtype: 'motion' }, null);
    await t.start({ resources: [...resources, { type: 'device' }, { type: 'device', id: '../x' }] });
    const [{ td }, ...others] = await t.describe();
    assert.deepEqual(others, []);
    assert.deepEqual([td.properties.on.title, td.properties.on_2.title], ['Up: On', 'Down: On']);
    const unlisted = ['a service', 'motion'].map((name) => `${name} (not listed by the bridge)`);
    assert.deepEqual(td['tw:skipped'], ['teleporter', 'light', ...unlisted]);

    resources[0].services.reverse();
    resources[1].on.on = true;
    await t.replace({ resources: resources.reverse() });
    assert.deepEqual((await t.describe()).at(-1).td, td);
  });

  it('sets a light in one command, in which "on" decides', async () => {
    await t.start();
    await useLamp();
    const [on, off] = [{ on: { on: true } }, { on: { on: false } }];
    assert.deepEqual(await sends({ brightness: 0 }), off);
    assert.deepEqual(await sends({ on: false, brightness: 30 }), { ...off, dimming: { brightness: 30 } });
    assert.deepEqual(await sends({ on: true, brightness: 0 }), { ...on, dimming: { brightness: 0 } });
    assert.deepEqual(await sends({ brightness: 12.5, colorTemperature: 4000, color: '#ff0000' }), {
      ...on,
      dimming: { brightness: 12.5 },
      color_temperature: { mirek: 250 },
    });
    assert.deepEqual(await sends({ effect: 'candle' }), { ...on, effects: { effect: 'candle' } });
    const { color: _, ...values } = await read();
    assert.deepEqual(values, {
      on: true,
      brightness: 12.5,
      colorTemperature: 4000,
      effect: 'candle',
      connectivity: 'connected',
    });
    assert.equal(codeOf(await flow.ask('write', { payload: { colorTemperature: 1500 } })), 'invalid-input');
  });

  it("sets a colour within the light's gamut, and then has no colour temperature", async () => {
    await t.start();
    await useLamp();
    // The red of sRGB lies within the gamut. Its blue, at 0.15 and 0.06, lies just outside.
    assert.deepEqual(await sends({ color: '#0000ff' }), { color: { xy: { x: 0.1535, y: 0.0599 } } });
    assert.deepEqual(await sends({ color: '#ff0000' }), { color: { xy: { x: 0.6401, y: 0.33 } } });
    await sends({ color: '#ff8040' });
    const { color, colorTemperature } = await read();
    assert.deepEqual([color, colorTemperature], ['#ff8040', null]);
    assert.deepEqual(await sends({ color: '#000000' }), { on: { on: false } });
    assert.match((await flow.ask('write', { payload: { color: '#00ff00' } })).error.message, /light is off.*"on"/);
  });

  it('toggles and identifies, and refuses what a sync would swallow', async () => {
    await t.start();
    await useLamp(node('toggle', 'invoke', 'lamp', 'toggle'), node('identify', 'invoke', 'lamp', 'identify'));
    await flow.ask('identify');
    update(LIGHT, { on: { on: false } });
    await flow.ask('toggle');
    update(LIGHT, { mode: 'streaming' });
    assert.match((await flow.ask('toggle')).error.message, /entertainment sync/);
    update(LIGHT, { mode: 'normal' });
    await sends({ on: false });
    assert.deepEqual(
      t.puts().map(({ path, body }) => [path.replace('/clip/v2/resource/', ''), body]),
      [
        [`device/${LAMP}`, { identify: { action: 'identify' } }],
        [`light/${LIGHT}`, { on: { on: true } }],
        [`light/${LIGHT}`, { on: { on: false } }],
      ],
    );
  });

  it('reads the present values without a listing or a stream, and none from a sensor that is off', async () => {
    await t.start();
    await t.deploy([thing('sensor', SENSOR), node('read', 'read', 'sensor'), node('write', 'write', 'sensor')]);
    const { motion, illuminance, temperature, battery } = await read();
    assert.deepEqual([motion, illuminance, temperature, battery], [false, 100, 20.5, 90]);
    const before = listings();
    update(idOf(403), { temperature: { temperature_report: { temperature: -3.25 } } });
    assert.deepEqual(await sends({ motionEnabled: false, sensitivity: 4 }), {
      enabled: false,
      sensitivity: { sensitivity: 4 },
    });
    const later = await read();
    assert.deepEqual([later.motion, later.temperature], [null, -3.25]);
    assert.deepEqual([listings(), t.bridge.streams()], [before, 0]);
  });

  it('fails for a light that it cannot reach, and serves it again once it is back', async () => {
    await t.start();
    await useLamp(node('on', 'read', 'lamp', 'on'));
    await read();
    update(LINK, { status: 'connectivity_issue' });
    const undelivered = await flow.ask('write', { payload: { on: false } });
    assert.deepEqual([codeOf(undelivered), t.puts()[0].status], ['unreachable', 207]);
    assert.deepEqual([(await read()).connectivity, (await flow.ask('on')).payload], ['connectivity_issue', true]);
    update(LINK, { status: 'disconnected' });
    assert.match((await flow.ask('on')).error.message, /cannot reach the device/);
    assert.equal(codeOf(await flow.ask('write', { payload: { on: false } })), 'unreachable');
    assert.equal(t.puts().length, 1);
    update(LINK, { status: 'connected' });
    await until(async () => !(await flow.ask('write', { payload: { on: false } })).error, 'a command to succeed');
    assert.deepEqual(t.bridge.switches(), [false, true]);
    t.bridge.state.remove(LIGHT);
    assert.match((await flow.ask('on')).error.message, /does not have it any more/);
  });

  it('reports changes of all Things on one stream, through an absence and a gap', async () => {
    await t.start();
    const observers = [node('level', 'observe', 'lamp', 'brightness'), node('on', 'observe', 'plug', 'on')];
    await useLamp(thing('plug', PLUG), ...observers);
    await Promise.all([flow.untilSent('level', 1), flow.untilSent('on', 1)]);
    update(LIGHT, { color_temperature: { mirek: 200 } });
    t.bridge.dim(55);
    update(idOf(301), { on: { on: false } });
    assert.deepEqual(await flow.untilSent('on', 2), [true, false]);
    assert.deepEqual([flow.payloads('level'), t.bridge.streams()], [[80, 55], 1]);

    update(LINK, { status: 'disconnected' });
    await flow.untilStatus('level', 'unreachable');
    t.bridge.dim(20);
    update(LINK, { status: 'connected' });
    assert.equal((await flow.untilSent('level', 3))[2], 20);

    t.bridge.dropStreams();
    t.bridge.dim(33);
    await until(() => flow.payloads('level').at(-1) === 33, 'the change in the gap');
    await flow.stop();
    await until(() => t.bridge.connections() === 0, 'the connections to close');
  });

  it('loses no change that comes while a listing is under way', async () => {
    await t.start({ latency: 80 });
    await useLamp(node('level', 'observe', 'lamp', 'brightness'));
    await until(() => t.bridge.streams() === 1 && t.bridge.requests.at(-1).path === '/clip/v2/resource', 'the listing');
    t.bridge.dim(5);
    await until(() => flow.payloads('level').at(-1) === 5, 'the change');
  });

  it('fires buttons and dials, of old firmware too, but never for the past', async () => {
    await t.start();
    const press = (...events) => events.forEach((event) => update(idOf(501), { button: { button_report: { event } } }));
    const pressOld = (...events) => events.forEach((event) => update(idOf(501), { button: { last_event: event } }));
    press('short_release');
    const keys = ['button1Pressed', 'button1LongPressed', 'button1', 'button2Pressed', 'rotated'];
    await t.deploy([thing('dial', DIAL), ...keys.map((key) => node(key, 'subscribe', 'dial', key))]);
    for (const key of keys) await flow.untilStatus(key, /subscribed|connected/);
    update(idOf(505), { status: 'disconnected' });
    update(idOf(501), { id_v1: '/sensors/1' });
    press('initial_press', 'short_release', 'initial_press', 'long_press', 'repeat', 'repeat', 'long_release');
    pressOld('initial_press', 'repeat', 'repeat', 'long_release', 'short_release');
    const rotation = { direction: 'counter_clock_wise', steps: 30, duration: 400 };
    update(idOf(503), { relative_rotary: { rotary_report: { action: 'start', rotation } } });
    assert.deepEqual(await flow.untilSent('rotated', 1), [
      { ...rotation, action: 'start', direction: 'counterclockwise' },
    ]);
    assert.deepEqual(
      keys.map((key) => flow.sent(key).length),
      [2, 2, 12, 0, 1],
    );
    assert.deepEqual(flow.payloads('button1').slice(0, 2), ['initial_press', 'short_release']);
  });

  it('fires a switch that reports no release at the press', async () => {
    const resources = simulatedDevice(100, 'Tap', 'Tap', [{ type: 'button', metadata: { control_id: 3 } }]);
    resources[0].product_data.model_id = 'ZGPSWITCH';
    await t.start({ resources });
    await t.deploy([thing('tap', idOf(100)), node('pressed', 'subscribe', 'tap', 'button3Pressed')]);
    await flow.untilStatus('pressed', /subscribed|connected/);
    update(idOf(101), { button: { last_event: 'initial_press' } });
    await flow.untilSent('pressed', 1);
  });

  it('follows a rename, a new device and a deleted one @slow', async () => {
    await t.start();
    await useLamp(node('level', 'observe', 'lamp', 'brightness'), {
      id: 'found',
      type: 'wot-discover',
      source: 'source',
    });
    await flow.untilSent('level', 1);
    const saw = (change, title) =>
      until(
        () => flow.sent('found').some((msg) => msg.change === change && msg.payload === title),
        `${title} ${change}`,
      );
    update(LAMP, { metadata: { name: 'Reading lamp' } });
    await saw('updated', 'Reading lamp');
    for (const resource of simulatedDevice(900, 'Porch', 'Lamp', [])) t.bridge.state.add(resource);
    await saw('added', 'Porch');
    t.bridge.state.remove(PLUG);
    await saw('removed', 'Fairy lights');
    assert.ok(
      flow.sent('found').some((msg) => msg.thing === thingIdOf(ROOM)),
      'a room needs no everyKind',
    );
  });

  it('switches rooms and the home, and recalls scenes by name, one a second @slow', async () => {
    await t.start();
    const nodes = [node('scene', 'invoke', 'room', 'recallScene'), node('room-on', 'write', 'room', 'on')];
    await useLamp(thing('room', ROOM), thing('home', HOME), node('home-on', 'write', 'home', 'on'), ...nodes);
    update(idOf(301), { on: { on: false } });
    assert.ifError((await flow.ask('home-on', { payload: false })).error);
    assert.deepEqual(t.bridge.switches(), [false, false]);
    // The two scenes have changed names since the listing.
    update(idOf(801), { metadata: { name: 'Read' } });
    update(idOf(802), { metadata: { name: 'Relax' } });
    await flow.ask('scene', { payload: 'Read' });
    assert.equal((await read()).brightness, 40);
    await flow.ask('scene', { payload: 'Natural light' });
    assert.equal(t.bridge.state.find(idOf(803)).state, 'active');
    assert.equal(codeOf(await flow.ask('scene', { payload: 'Disco' })), 'invalid-input');
    update(LINK, { status: 'connectivity_issue' });
    assert.match((await flow.ask('room-on', { payload: true })).error.message, /could not reach every light/);
    assert.equal(t.bridge.switches()[1], true);
    assert.ok(t.puts()[3].at - t.puts()[0].at > 2500);
  });

  it('is read and checked where only the whole listing is served', async () => {
    await t.start({ unserved: /resource\// });
    await useLamp();
    await read();
    t.bridge.dim(30);
    assert.equal((await read()).brightness, 30);
    await t.deploy([thing('lamp', LAMP, { heartbeat: 50 }), node('level', 'observe', 'lamp', 'brightness')]);
    await until(() => t.bridge.requests.filter(({ path }) => path.endsWith('/bridge')).length > 1, 'two probes');
    assert.deepEqual([t.bridge.requests.filter(({ path }) => /stream/.test(path)).length, flow.errors()], [1, []]);
  });

  it('makes up for an event that cannot be read, and ends no subscription', async () => {
    await t.start();
    await useLamp(node('level', 'observe', 'lamp', 'brightness'));
    await flow.untilSent('level', 1);
    t.bridge.state.resources.find(({ id }) => id === LIGHT).dimming.brightness = 30;
    t.bridge.sendEvent('[{"type":');
    assert.deepEqual(await flow.untilSent('level', 2), [80, 30]);
    assert.deepEqual([t.bridge.requests.filter(({ path }) => /stream/.test(path)).length, flow.errors()], [1, []]);
  });

  it('is checked by a small read while its stream is silent', async () => {
    await t.start();
    await t.deploy([thing('lamp', LAMP, { heartbeat: 100 }), node('level', 'observe', 'lamp', 'brightness')]);
    await until(() => t.bridge.requests.some(({ path }) => path === '/clip/v2/resource/bridge'), 'a probe');
    assert.deepEqual([flow.payloads('level'), t.bridge.streams()], [[80], 1]);
  });
});
