// wot-homeassistant with `entities: native`, through Mosquitto.
const assert = require('node:assert/strict');
const { isDeepStrictEqual } = require('node:util');
const { thingModels } = require('../../dist/src/api/hooks');
const { startDemoThings } = require('../../dist/demo/things/demo-things');
const { checkDeviceConfig, checkState, startHomeAssistant } = require('../devices/home-assistant');
const { Mosquitto } = require('../devices/mosquitto');
const { Zigbee2mqtt } = require('../devices/zigbee2mqtt');
const { thingNode } = require('../support/flow');
const { freePort } = require('../support/ports');
const { needProgram } = require('../support/programs');
const { noContent, useDevices } = require('../support/routes');
const { until } = require('../support/wait');
const { gen2, useShelly } = require('./shelly-support');

const expose = (type, name, more) => ({ type, name, property: name, access: 7, ...more });
const binary = (name, on, off, more) => expose('binary', name, { value_on: on, value_off: off, ...more });
const numeric = (name, min, max, more) => expose('numeric', name, { value_min: min, value_max: max, ...more });
const choice = (name, values, more) => expose('enum', name, { values, ...more });
const ZIGBEE_LOCK = [
  {
    type: 'lock',
    features: [binary('state', 'LOCK', 'UNLOCK'), choice('lock_state', ['not_fully_locked', 'locked'], { access: 1 })],
  },
];

describe('native entities in Home Assistant', () => {
  const shelly = useShelly();
  const { flow, keep } = shelly;
  const serve = useDevices();
  let broker, home, id, peer;
  let tests = 0;

  before(async function () {
    needProgram(this, 'mosquitto');
    broker = await Mosquitto.start();
  });
  after(() => broker?.stop());
  beforeEach(async () => {
    id = `bridge${++tests}`;
    home = await startHomeAssistant(broker, id);
  });
  afterEach(() => {
    for (const config of home.configs().filter(Boolean)) checkDeviceConfig(config);
    for (const entity of components().filter(({ platform }) => /^(light|cover|climate|fan|lock)$/.test(platform))) {
      for (const [field, topic] of Object.entries(entity).filter(([, value]) => /\/state$/.test(value)))
        for (const text of home.client.texts(topic).filter(Boolean)) checkState(entity, field, text);
    }
  });

  const bridge = (fields) => ({
    ...{ id, type: 'wot-homeassistant', thing: 'thing', broker: broker.url, prefix: id, entities: 'native' },
    ...fields,
  });
  const components = () => Object.values(home.configs().at(-1)?.components ?? {});
  const platforms = () => components().map(({ platform }) => platform);
  const entitiesOn = (platform) => components().filter((entity) => entity.platform === platform);
  const ready = () => Promise.all([home.seesDevice('online'), flow.untilStatus(id, /^connected/)]);
  const send = (topic, message) =>
    home.client.publishAsync(topic, typeof message === 'string' ? message : JSON.stringify(message), { qos: 1 });
  const last = (topic) => home.client.texts(topic).at(-1);
  const sees = (topic, state) =>
    until(
      () =>
        typeof state === 'string' ? last(topic) === state : isDeepStrictEqual(JSON.parse(last(topic) ?? 0), state),
      `${topic} to be ${JSON.stringify(state)}`,
    );

  /** A zigbee2mqtt device, its nodes, and the messages that have set it. */
  async function zigbee(exposes, state, fields) {
    peer = await broker.client();
    const base = `z${tests}`;
    const z2m = await Zigbee2mqtt.start(peer, base);
    await z2m.join(`0x${tests}`, 'Device', exposes, state);
    const source = { id: base, type: 'wot-source', kind: 'zigbee2mqtt', url: `${broker.url}/${base}` };
    await flow.deploy([source, { id: 'found', type: 'wot-discover', source: base }]);
    await flow.untilSent('found', 1);
    const thing = { id: 'thing', type: 'wot-thing', td: JSON.stringify(flow.sent('found')[0].td) };
    await flow.deploy([thing, bridge(fields)]);
    await ready();
    const sets = () => peer.texts(`${base}/Device/set`).map((text) => JSON.parse(text));
    /** Resolves with the one message that a command becomes. */
    const command = async (topic, message) => {
      const before = sets().length;
      await send(topic, message);
      return until(() => sets()[before], 'a message to the device');
    };
    return { thing, sets, command, report: (changes) => z2m.report('Device', changes) };
  }

  async function model(name, device, credentials) {
    const td = JSON.stringify(thingModels().find((each) => each.id === name).document);
    const placeholders = JSON.stringify({ ADDRESS: `127.0.0.1:${device.port}` });
    await flow.deploy([{ id: 'thing', type: 'wot-thing', td, placeholders, credentials }, bridge({ poll: 60000 })]);
    await ready();
  }

  it('shows a Zigbee lamp as a light, and sends a command as one message', async () => {
    const colour = { ...expose('composite', 'color_xy'), property: 'color', features: [numeric('x'), numeric('y')] };
    const features = [
      binary('state', 'ON', 'OFF'),
      numeric('brightness', 0, 254),
      numeric('color_temp', 153, 454, { unit: 'mired' }),
      colour,
    ];
    const state = { state: 'ON', brightness: 127, color_temp: 370, color: { x: 0.46, y: 0.41 } };
    const { command, report, sets } = await zigbee([{ type: 'light', features }], state);
    assert.deepEqual(platforms(), ['light']);
    const [light] = components();
    const { supported_color_modes: modes, brightness_scale: scale, min_kelvin: least, max_kelvin: most } = light;
    assert.deepEqual([light.name, modes, scale, least, most], [null, ['color_temp', 'xy'], 254, 2203, 6536]);
    await sees(light.state_topic, { state: 'ON', brightness: 127, color_mode: 'color_temp', color_temp: 2700 });

    const bright = await command(light.command_topic, { state: 'ON', brightness: 254, color_temp: 2000 });
    assert.deepEqual(bright, { state: 'ON', brightness: 254, color_temp: 454 });
    const color = { x: 0.7, y: 0.3 };
    assert.deepEqual(await command(light.command_topic, { state: 'ON', color }), { state: 'ON', color });
    await sees(light.state_topic, { state: 'ON', brightness: 254, color_mode: 'xy', color });
    await report({ color_temp: 250 });
    await sees(light.state_topic, { state: 'ON', brightness: 254, color_mode: 'color_temp', color_temp: 4000 });
    await report({ color_temp: 300, color_mode: 'xy' });
    await sees(light.state_topic, { state: 'ON', brightness: 254, color_mode: 'xy', color });
    const fade = { state: 'OFF', transition: 2.5 };
    assert.deepEqual([light.transition, await command(light.command_topic, fade)], [true, fade]);

    const bad = ['ON', '{', { state: 'ON', brightness: 255 }, { state: 'ON', color: { x: 1 } }, { brightness: 1 }];
    for (const message of bad) await send(light.command_topic, message);
    await until(() => flow.errors(id).length === bad.length, 'the refusals');
    assert.deepEqual(new Set(flow.errors(id).map(({ error }) => error.code)), new Set(['invalid-input']));
    assert.equal(sets().length, 3);
  });

  it('keeps the channels of a device apart, and its relay a switch', async () => {
    const on = (endpoint) => binary('state', 'ON', 'OFF', { property: `state_${endpoint}`, endpoint });
    const level = (endpoint) => numeric('brightness', 0, 254, { property: `brightness_${endpoint}`, endpoint });
    const dimmers = ['l2', 'l3'].map((endpoint) => ({ type: 'light', features: [on(endpoint), level(endpoint)] }));
    const { command } = await zigbee([{ type: 'switch', features: [on('l1')] }, ...dimmers], { state_l1: 'ON' });
    const names = components().map(({ platform, name }) => `${platform} ${name}`);
    assert.deepEqual(names, ['light Light (l2)', 'light Light (l3)', 'switch State (l1)']);
    const message = await command(home.entity('Light (l3)').command_topic, { state: 'ON', brightness: 9 });
    assert.deepEqual(message, { state_l3: 'ON', brightness_l3: 9 });
  });

  it('shows a Zigbee blind as a cover', async () => {
    const features = [choice('state', ['OPEN', 'CLOSE', 'STOP']), numeric('position', 0, 100), numeric('tilt', 0, 100)];
    const { command } = await zigbee([{ type: 'cover', features }], { state: 'STOP', position: 30, tilt: 5 });
    assert.deepEqual(platforms(), ['cover']);
    const [cover] = components();
    await Promise.all([
      sees(cover.state_topic, 'open'),
      sees(cover.position_topic, '30'),
      sees(cover.tilt_status_topic, '5'),
    ]);
    assert.deepEqual(await command(cover.command_topic, cover.payload_stop), { state: 'STOP' });
    assert.deepEqual(await command(cover.tilt_command_topic, '50'), { tilt: 50 });
    assert.deepEqual(await command(cover.set_position_topic, '0'), { position: 0 });
    await sees(cover.state_topic, 'closed');
  });

  it('shows a Zigbee radiator valve as a thermostat, with its true range and step', async () => {
    const features = [
      numeric('occupied_heating_setpoint', 4, 35, { unit: '°C', value_step: 0.5 }),
      numeric('local_temperature', undefined, undefined, { unit: '°C', access: 5 }),
      choice('system_mode', ['off', 'auto', 'heat', 'sleep']),
      choice('running_state', ['idle', 'heat'], { access: 5 }),
      choice('preset', ['none', 'eco']),
    ];
    const state = {
      occupied_heating_setpoint: 21,
      local_temperature: 19.5,
      system_mode: 'heat',
      running_state: 'heat',
    };
    const { command, report } = await zigbee([{ type: 'climate', features }], state);
    assert.deepEqual(platforms(), ['climate', 'sensor', 'select'], 'sleep is no mode of Home Assistant');
    const [climate] = components();
    const { modes, min_temp: least, max_temp: most, temp_step: step, temperature_unit: unit } = climate;
    assert.deepEqual([modes, least, most, step, unit], [['off', 'auto', 'heat'], 4, 35, 0.5, 'C']);
    await Promise.all([sees(climate.current_temperature_topic, '19.5'), sees(climate.action_topic, 'heating')]);
    assert.deepEqual(await command(climate.temperature_command_topic, '21.11'), { occupied_heating_setpoint: 21 });
    assert.deepEqual(await command(climate.preset_mode_command_topic, 'none'), { preset: 'none' });
    await report({ running_state: 'idle' });
    await sees(climate.action_topic, 'idle');
    assert.deepEqual(await command(climate.mode_command_topic, 'off'), { system_mode: 'off' });
    await Promise.all([sees(climate.mode_state_topic, 'off'), sees(climate.action_topic, 'off')]);
  });

  it('shows a Zigbee fan with the speeds and presets among its modes', async () => {
    const features = [
      binary('state', 'ON', 'OFF', { property: 'fan_state' }),
      choice('mode', ['off', 'low', 'medium', 'high', 'on', 'smart'], { property: 'fan_mode' }),
    ];
    const exposes = [
      { type: 'light', features: [binary('state', 'ON', 'OFF')] },
      { type: 'fan', features },
    ];
    const { command, sets } = await zigbee(exposes, { state: 'OFF', fan_state: 'ON', fan_mode: 'medium' });
    assert.deepEqual(platforms(), ['fan', 'light']);
    const [fan] = components();
    assert.deepEqual([fan.speed_range_max, fan.preset_modes], [3, ['smart']]);
    await Promise.all([sees(fan.state_topic, 'ON'), sees(fan.percentage_state_topic, '2')]);
    assert.deepEqual(await command(fan.percentage_command_topic, '3'), { fan_mode: 'high' });
    assert.deepEqual(await command(fan.preset_mode_command_topic, 'smart'), { fan_mode: 'smart' });
    await Promise.all([sees(fan.preset_mode_state_topic, 'smart'), sees(fan.percentage_state_topic, 'None')]);
    assert.deepEqual(await command(fan.percentage_command_topic, '0'), { fan_state: 'OFF' });
    await sees(fan.state_topic, 'OFF');
    await send(fan.percentage_command_topic, '1');
    await sees(fan.percentage_state_topic, '1');
    assert.deepEqual(sets().slice(-2), [{ fan_state: 'ON' }, { fan_mode: 'low' }]);
  });

  it('shows a lock as a lock, which OFF does not open', async () => {
    const { command, report, sets } = await zigbee(ZIGBEE_LOCK, { state: 'LOCK', lock_state: 'locked' });
    assert.deepEqual(platforms(), ['lock', 'sensor']);
    const [lock] = components();
    await sees(lock.state_topic, 'LOCKED');
    await send(lock.command_topic, 'OFF');
    await until(() => flow.errors(id).length === 1, 'the refusal');
    assert.deepEqual([await command(lock.command_topic, 'UNLOCK'), sets().length], [{ state: 'UNLOCK' }, 1]);
    await sees(lock.state_topic, 'UNLOCKED');
    await report({ lock_state: 'not_fully_locked' });
    await sees(lock.state_topic, 'JAMMED');
    assert.doesNotMatch(flow.log, /as a switch/);
  });

  it('warns once of a lock that an old node shows as a switch, and removes the switch when that is mended', async () => {
    const { thing } = await zigbee(ZIGBEE_LOCK, { state: 'LOCK' }, { entities: undefined });
    const [plain] = components();
    const topic = `thingwire/${id}/property_state`;
    assert.deepEqual(plain, {
      ...{ platform: 'switch', payload_on: 'ON', payload_off: 'OFF', name: 'State' },
      ...{ unique_id: `thingwire_${id}_property_state`, state_topic: `${topic}/state`, command_topic: `${topic}/set` },
    });
    await sees(plain.state_topic, 'ON');
    assert.equal(flow.log.match(/shows the lock "state" as a switch.*set Entities to "native"/g).length, 1);

    const redeploy = async (entities, expected) => {
      await flow.deploy([thing, bridge({ entities })]);
      await until(() => platforms().join() === expected && components().every(({ unique_id: own }) => own), expected);
    };
    await redeploy('native', 'lock,sensor');
    assert.deepEqual(home.configs().at(-2).components.property_state, { platform: 'switch' });
    await sees(plain.state_topic, '');
    const [lock] = components();
    await sees(lock.state_topic, 'LOCKED');
    await redeploy('plain', 'switch,sensor');
    assert.deepEqual(home.configs().at(-2).components.lock_state, { platform: 'lock' });
    await sees(lock.state_topic, '');
  });

  it('shows the ready-made Hue light, and reads it back after a command', async () => {
    const state = { on: true, bri: 1, ct: 250, hue: 0, sat: 0, reachable: true };
    const device = await serve({
      'GET /api/k/lights/1': (_request, response) => response.json({ state }),
      'PUT /api/k/lights/1/state': ({ body }, response) =>
        response.json([{ success: Object.assign(state, JSON.parse(body)) }]),
    });
    await model('philips-hue-light', device, { apiKey: 'k' });
    assert.deepEqual(platforms(), ['light', 'binary_sensor']);
    const [light] = components();
    await sees(light.state_topic, { state: 'ON', brightness: 1, color_mode: 'color_temp', color_temp: 4000 });
    await send(light.command_topic, { state: 'ON', brightness: 200, color: { h: 180.0, s: 50.0 } });
    await sees(light.state_topic, { state: 'ON', brightness: 200, color_mode: 'hs', color: { h: 180, s: 50 } });
    assert.deepEqual([state.bri, state.hue, state.sat], [200, 32768, 127]);
  });

  it('shows the ready-made WLED, and keeps its white channel', async () => {
    const state = { on: true, bri: 128, ps: -1, seg: [{ col: [[255, 0, 0, 9]], fx: 0 }] };
    const device = await serve({ 'GET /json/state': state, 'POST /json/state': { success: true } });
    await model('wled', device);
    const [light] = entitiesOn('light');
    await sees(light.state_topic, { state: 'ON', brightness: 128, color_mode: 'rgb', color: { r: 255, g: 0, b: 0 } });
    await send(light.command_topic, { state: 'ON', color: { r: 0, g: 1, b: 2 } });
    await until(() => device.asked().includes('POST /json/state {"seg":[{"col":[[0,1,2,9]]}]}'), 'the colour');
  });

  it('shows a hosted lamp and thermostat', async () => {
    const demo = await keep(startDemoThings({ port: await freePort() }));
    const value = (thing, name) => JSON.parse(demo.things[thing].valueOf(name));
    await flow.deploy([{ id: 'thing', type: 'wot-thing', url: demo.urls.lamp }, bridge()]);
    await ready();
    const [light] = components();
    assert.deepEqual(
      [platforms(), light.effect_list],
      [
        ['light', 'button', 'event'],
        ['Steady', 'Candle', 'Pulse'],
      ],
    );
    const command = { state: 'ON', brightness: 25, color: { r: 0, g: 255, b: 0 }, effect: 'Pulse' };
    await send(light.command_topic, command);
    await sees(light.state_topic, { ...command, color_mode: 'rgb' });
    assert.deepEqual([value('lamp', 'color'), value('lamp', 'effect')], ['#00ff00', 2]);

    await flow.deploy([{ id: 'thing', type: 'wot-thing', url: demo.urls.thermostat }, bridge()]);
    await until(() => platforms().join() === 'climate,sensor', 'the thermostat');
    await ready();
    await send(components()[0].temperature_command_topic, '23.5');
    await sees(components()[0].temperature_state_topic, '23.5');
    assert.equal(value('thermostat', 'target'), 23.5);
  });

  it("shows a Shelly's cover and lights by their resources, and lists its diagnostics apart", async () => {
    const dimmer = (name) => [{ name }, { output: false, brightness: 10 }];
    const blind = [{}, { state: 'closing', pos_control: true, current_pos: 40 }];
    const device = await shelly.start(
      gen2({ 'light:0': dimmer('Desk'), 'light:1': dimmer('Shelf'), 'cover:0': blind }),
    );
    await shelly.drop(device, [bridge()]);
    await ready();
    const [cover] = entitiesOn('cover');
    assert.deepEqual(
      entitiesOn('light').map(({ name }) => name),
      ['Desk', 'Shelf'],
    );
    assert.ok(entitiesOn('sensor').some(({ entity_category: category }) => category === 'diagnostic'));
    await sees(cover.state_topic, 'closing');
    await send(home.entity('Shelf').command_topic, { state: 'ON', brightness: 70 });
    await until(() => device.commands.length === 1);
    await send(cover.command_topic, 'OPEN');
    await until(() => device.commands.length === 2);
    assert.deepEqual(device.commands, [
      ['Light.Set', { id: 1, on: true, brightness: 70 }],
      ['Cover.Open', { id: 0 }],
    ]);
  });

  const makes = {
    Hue: require('../../dist/demo/home/hue').startHue,
    WLED: require('../../dist/demo/home/wled/wled').startWled,
    ESPHome: require('../../dist/demo/home/esphome').startEsphome,
    Tasmota: require('../../dist/demo/home/tasmota/tasmota').startTasmota,
  };
  for (const [make, start] of Object.entries(makes)) {
    it(`dims the light of a simulated ${make} @slow`, async () => {
      const levels = [];
      const onCommand = (level) => levels.push(level);
      const device = await keep(start({ host: '127.0.0.1', port: 0, broker: broker.url, onCommand }));
      const thing = { id: 'thing', type: 'wot-thing', thingId: device.light.thingId, source: make };
      await flow.deploy([{ id: make, type: 'wot-source', ...device.source }, thing, bridge()]);
      await ready();
      const [light] = components();
      assert.deepEqual([light.platform, light.brightness_scale], ['light', 100]);
      await send(light.command_topic, { state: 'ON', brightness: 35 });
      await until(() => JSON.parse(last(light.state_topic) ?? '{}').brightness === 35, 'the new brightness');
      assert.ok(levels.includes(35));
      if (make !== 'Hue') return;
      // The bridge reports a colour for every white too.
      const shown = () => JSON.parse(last(light.state_topic));
      await send(light.command_topic, { state: 'ON', color: { r: 255, g: 0, b: 0 } });
      await until(() => shown().color_mode === 'rgb' && shown().color.r === 255, 'red');
      await send(light.command_topic, { state: 'ON', color_temp: 4000 });
      await until(() => shown().color_temp === 4000, 'white');
    });
  }

  it('drives a WebThings lock by its actions, and gives settings their category, range and step', async () => {
    const device = await serve({ 'GET /locked': 'jammed', 'GET /n': 5, 'POST /lock': noContent });
    const at = (href, members) => ({ ...members, forms: [{ href }] });
    const setting = (members) => at('/n', { type: 'number', 'tw:category': 'config', ...members });
    const locked = { '@type': 'LockedProperty', enum: ['locked', 'unlocked', 'jammed', 'unknown'], readOnly: true };
    const properties = {
      bolt: at('/locked', locked),
      fixed: setting({ readOnly: true }),
      delay: setting({ oneOf: [{ type: 'number', minimum: 3, maximum: 60, multipleOf: 5 }, { const: 255 }] }),
      stated: setting({ minimum: 0, maximum: 10, 'tw:step': 1 }),
      fine: setting({ minimum: 0, maximum: 10, multipleOf: 0.0001 }),
    };
    const actions = {
      secure: at('/lock', { '@type': 'LockAction' }),
      release: at('/unlock', { '@type': 'UnlockAction' }),
      restart: at('/restart', { 'tw:category': 'config' }),
    };
    await flow.deploy([thingNode({ '@type': 'Lock', base: device.url, properties, actions }), bridge()]);
    await ready();
    const [lock, ...others] = components();
    assert.deepEqual(
      others.map(({ platform, entity_category: category, min, max, step }) =>
        [platform, category, min, max, step].join(),
      ),
      [
        'sensor,diagnostic,,,',
        'number,config,5,60,5',
        'number,config,0,10,1',
        'number,config,0,10,0.001',
        'button,config,,,',
      ],
    );
    await sees(lock.state_topic, 'JAMMED');
    await send(lock.command_topic, 'LOCK');
    await until(() => device.asked().includes('POST /lock'), 'the action');
  });
});
