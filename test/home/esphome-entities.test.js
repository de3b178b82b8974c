// What ESPHome's entities become, and what is sent to them.
const assert = require('node:assert/strict');
const { node, useEsphome } = require('./esphome/deploy');
const { ENTITIES, firmwareOf, GARAGE, of, PSK } = require('./esphome/house');

const typesOf = (affordances) =>
  Object.fromEntries(
    Object.entries(affordances).flatMap(([key, each]) => (each['@type'] ? [[key, each['@type']]] : [])),
  );

describe("ESPHome's entities", () => {
  const t = useEsphome();
  // Older firmware reports at once, which keeps these tests short.
  const deploy = (entities, nodes, fields) =>
    t.deploy({ firmware: firmwareOf(entities, { apiMinor: 10 }) }, nodes, fields);
  const assertSent = (expected) => {
    const last = t.device.commands().at(-1);
    const floats = Object.entries(expected).map(([name, value]) => [
      name,
      Number.isFinite(value) ? Math.fround(value) : value,
    ]);
    assert.deepEqual(
      Object.keys(expected).map((name) => [name, last[name]]),
      floats,
    );
  };

  it('are read in the units of the capabilities', async () => {
    const td = await t.deploy({ firmware: firmwareOf(ENTITIES, { area: { name: 'Hall' } }), psk: PSK });
    assert.deepEqual(await t.readAll(), {
      bulb: true,
      bulb_brightness: 50,
      bulb_color: '#ff8000',
      bulb_colorTemperature: null,
      bulb_effect: 'None',
      fan: true,
      fan_speed: 67,
      fan_oscillating: false,
      fan_direction: 'reverse',
      fan_fanPreset: null,
      relay: false,
      relay_beef: true,
      blind_position: 30,
      blind_tilt: 70,
      blind_state: 'open',
      tap_position: 25,
      tap_state: 'closing',
      targetTemperature: 21.5,
      thermostatMode: 'heat',
      currentTemperature: 19.3,
      heatingCooling: 'heating',
      currentHumidity: 48,
      targetHumidity: 50,
      fanMode: 'auto',
      swingMode: 'off',
      preset: 'eco',
      locked: 'locked',
      power: 1230,
      never: null,
      window: true,
      scene: 'Day',
      note: 'hi',
      address: 'upstairs',
      offset: 0.3,
    });
    const onOff = Object.entries(typesOf(td.properties)).filter(([, type]) => type === 'OnOffProperty');
    assert.deepEqual(
      onOff.map(([key]) => key),
      ['bulb', 'fan', 'relay', 'relay_beef'],
    );
    const { relay_beef: garage, offset, address, locked, power, bulb_colorTemperature: kelvin } = td.properties;
    assert.deepEqual([garage.title, locked.readOnly, power.unit], ['Garage Relay', true, 'watt']);
    assert.deepEqual([offset['tw:category'], address['tw:category']], ['config', 'diagnostic']);
    assert.deepEqual([offset.minimum, offset.maximum, offset.multipleOf], [-1, 1, 0.1]);
    assert.deepEqual([kelvin.minimum, kelvin.maximum], [2000, 6536]);
    assert.deepEqual([td['tw:area'], td['tw:identifiers'], td['tw:sleeps']], ['Hall', ['mac:020000e50002'], undefined]);
    assert.equal(td.securityDefinitions.device.scheme, 'psk');
    assert.ok(!JSON.stringify(td).includes(PSK));
  });

  it('give back what is written', async () => {
    await deploy(ENTITIES);
    const values = {
      bulb_brightness: 7,
      bulb_color: '#204080',
      bulb_effect: 'Rainbow',
      fan_speed: 33,
      fan_oscillating: true,
      fan_direction: 'forward',
      fan_fanPreset: 'Breeze',
      relay_beef: false,
      blind_position: 0,
      blind_tilt: 29,
      tap_position: 100,
      targetTemperature: 18.5,
      thermostatMode: 'off',
      targetHumidity: 40,
      fanMode: 'Turbo',
      swingMode: 'vertical',
      preset: 'none',
      scene: 'Night',
      note: '',
      offset: -0.7,
    };
    const before = await t.readAll();
    await t.writeMany(values);
    assert.deepEqual(await t.readAll(), { ...before, ...values, blind_state: 'closed' });
    assert.equal(t.device.commands().length, 9);
    await t.write('relay_beef', true);
    assertSent({ state: true, deviceId: GARAGE });
  });

  it('have actions', async () => {
    await deploy(ENTITIES);
    for (const [action, input, sent] of [
      ['relay_toggle', undefined, { state: true }],
      ['relay_toggle', undefined, { state: false }],
      ['blind_open', undefined, { position: 1, stop: false }],
      ['blind_close', undefined, { position: 0, stop: false }],
      ['tap_stop', undefined, { position: undefined, stop: true }],
      ['unlock', undefined, { command: 0, code: undefined }],
      ['unlatch', undefined, { command: 2 }],
      ['lock', undefined, { command: 1 }],
      ['chime', undefined, { deviceId: 0 }],
    ]) {
      await t.invoke(action, input);
      assertSent(sent);
    }
    await t.invoke('say', { pitches: [0, -2], what: 'hi' });
    assert.equal(t.device.received.at(-2)[1].subarray(5).toString('hex'), '120422026869120438003803');
  });

  it('get no command that the device would drop, even with validation off', async () => {
    await deploy(ENTITIES, [], { validation: 'off' });
    for (const [key, value, message] of [
      ['offset', 1.1, /from -1 to 1/],
      ['scene', 'Noon', /one of \["Day","Night"\]/],
      ['note', 'äöü', /6 bytes/],
      ['bulb_effect', 'Fire', /one of/],
      ['bulb_color', 'red', /match/],
      ['thermostatMode', 'dry', /one of/],
      ['relay', { on: true }, /boolean/],
    ])
      await assert.rejects(t.write(key, value), { code: 'invalid-input', message }, key);
    await assert.rejects(t.writeMany({ bulb_color: '#ff0000', bulb_colorTemperature: 3000 }), /at once/);
    await assert.rejects(t.invoke('say', { what: 'hi', pitches: [1.5] }), { code: 'invalid-input' });
    assert.deepEqual(t.device.commands(), []);
  });

  it('fire events, and those of presses by their capability', async () => {
    const td = await deploy(ENTITIES, [
      node('any', 'subscribe', 'rocker'),
      node('twice', 'subscribe', 'rocker_doublePressed'),
    ]);
    assert.deepEqual(typesOf(td.events), {
      rocker_pressed: 'PressedEvent',
      rocker_doublePressed: 'DoublePressedEvent',
    });
    for (const id of ['any', 'twice']) await t.flow.untilStatus(id, 'connected');
    for (const type of ['double', 'double', 'single', 'triple']) t.device.report('Rocker', { type });
    assert.deepEqual(await t.flow.untilSent('any', 4), ['double', 'double', 'single', 'triple']);
    assert.deepEqual(t.flow.payloads('twice'), ['double', 'double']);
  });

  describe('that are lights', () => {
    const light = (modes, state) => [
      of(
        'light',
        { name: 'Strip', modes, minMireds: 153, maxMireds: 500, effects: ['None', 'Pulse'] },
        { mode: modes[0], ...state },
      ),
    ];

    it('are switched by their brightness, unless `on` decides', async () => {
      await deploy(light([3], { brightness: 0.4 }));
      for (const [values, sent] of [
        [{ brightness: 30 }, { state: true, brightness: 0.3 }],
        [{ brightness: 0 }, { state: false, brightness: undefined }],
        [
          { on: false, brightness: 60 },
          { state: false, brightness: 0.6 },
        ],
        [
          { on: true, brightness: 0 },
          { state: true, brightness: undefined },
        ],
        [{ effect: 'Pulse' }, { state: true, effect: 'Pulse' }],
        [{ effect: 'None' }, { state: undefined, effect: 'None' }],
      ]) {
        await t.writeMany(values);
        assertSent(sent);
      }
    });

    for (const [kind, modes, forColor, forWhite] of [
      ['either colour or white', [35, 19], { mode: 35 }, { mode: 19, colorBrightness: undefined }],
      [
        'five channels',
        [51],
        { mode: 51, coldWhite: 0, warmWhite: 0 },
        { mode: 51, colorBrightness: 0, white: undefined },
      ],
      ['a white of one temperature', [47], { mode: 47, white: 0 }, { mode: 47, colorBrightness: 0, white: 1 }],
    ])
      it(`change between colour and temperature with ${kind}`, async () => {
        await deploy(light(modes, { state: true, brightness: 1 }));
        const shown = async () => [await t.read('color'), await t.read('colorTemperature')];
        await t.write('colorTemperature', 2700);
        assertSent({ ...forWhite, mireds: 1e6 / 2700 });
        assert.deepEqual(await shown(), [null, 2700]);
        await t.write('color', '#008040');
        assertSent({ ...forColor, red: 0, green: 1, blue: 0.5, colorBrightness: 128 / 255 });
        assert.deepEqual(await shown(), ['#008040', null]);
      });

    it('give no temperature that their cold and warm channels contradict', async () => {
      await deploy(light([19], { mireds: 200, coldWhite: 1, warmWhite: (47 / 300) ** (1 / 2.8) }));
      assert.equal(await t.read('colorTemperature'), 5000);
      t.device.report('Strip', { coldWhite: 0.2, warmWhite: 1 });
      assert.equal(await t.read('colorTemperature'), null);
    });

    it('have a white channel apart', async () => {
      await deploy(light([39], { colorBrightness: 1, red: 1 }));
      await t.write('white', 40);
      assert.deepEqual([await t.read('white'), await t.read('color')], [40, '#ff0000']);
    });
  });

  it('offer only what a cover, lock or thermostat has', async () => {
    const td = await deploy([
      of('cover', { name: 'Door' }, { position: 0 }),
      of('lock', { name: 'Safe', needsCode: true }, { state: 4 }),
      of(
        'climate',
        { name: 'Tub', hasTwoTargets: true, unit: 1, minTemperature: 50, maxTemperature: 104, fanModes: [3] },
        { targetLow: 68, targetHigh: NaN },
      ),
      of('text', { name: 'Token', mode: 1, maxLength: 9 }, { state: 'hunter2' }),
    ]);
    assert.deepEqual(await t.readAll(), {
      state: 'closed',
      targetTemperatureLow: 20,
      targetTemperatureHigh: null,
      fanMode: null,
      locked: 'unknown',
    });
    assert.deepEqual(Object.keys(td.actions), ['open', 'close', 'lock', 'unlock']);
    assert.deepEqual([td['@type'].includes('Cover'), td.properties.targetTemperatureHigh.maximum], [true, 40]);
    await t.write('targetTemperatureHigh', 35);
    assertSent({ targetHigh: 95, targetLow: undefined });
    await assert.rejects(t.writeMany({ targetTemperatureLow: 30, targetTemperatureHigh: 20 }), /above the upper/);
    await t.invoke('unlock', '0042');
    assertSent({ command: 0, code: '0042' });
  });

  it('keep settings from passing for the main relay', async () => {
    const td = await deploy([
      of('light', { name: 'Status LED', modes: [1] }, {}),
      of('switch', { name: 'Reboot', icon: 'mdi:restart' }, {}),
      of('switch', { name: 'Spare', isDisabled: true }, {}),
      of('switch', { name: 'Child lock', category: 1 }, {}),
      of('sensor', { name: 'Chip', deviceClass: 'temperature', unit: '°C', isDisabled: true }, {}),
      of('switch', { name: 'Plug' }, {}),
    ]);
    assert.deepEqual([typesOf(td.properties), td['@type']], [{ on: 'OnOffProperty' }, ['OnOffSwitch']]);
    assert.deepEqual(
      Object.values(td.properties).map((each) => each['tw:category']),
      [undefined, 'config', 'config', 'config', 'config', 'diagnostic'],
    );
    assert.equal(td.properties.on.title, 'Plug');
  });

  it('have the same keys with and without object ids', async () => {
    const listed = [
      ['light', 'Night light', 'night_light'],
      ['switch', '', 'house'],
      ['sensor', 'PM2.5 (raw)', 'pm2_5__raw_'],
      ['sensor', 'Door', 'door'],
      ['sensor', 'Кухня', '_____'],
      ['sensor', 'Улица', '_____'],
      ['binary_sensor', 'Door', 'door'],
      ['binary_sensor', '__proto__', '__proto__'],
    ];
    const tds = [];
    for (const hasIds of [true, false]) {
      t.flow.events = [];
      tds.push(
        await deploy(
          listed.map(([domain, name, objectId]) => of(domain, { name, objectId: hasIds ? objectId : '' }, {})),
        ),
      );
    }
    assert.deepEqual(Object.keys(tds[0].properties), [
      'on',
      'night_light',
      'pm2_5__raw_',
      'sensor_door',
      'кухня',
      'улица',
      'binary_sensor_door',
      '__proto__',
    ]);
    assert.deepEqual(tds[1].properties, tds[0].properties);
  });

  it('are named where they are unknown or malformed, and cost nothing else', async () => {
    const [[, named]] = of('button', { name: 'Radio' });
    const td = await deploy([
      [
        [63, named],
        [200, named],
        [29, Buffer.from('0803', 'hex')],
        [16, Buffer.from('1a7f', 'hex')],
      ],
      of('select', { name: 'Empty' }, {}),
      of('switch', { name: 'Plug' }, { state: true }),
    ]);
    assert.deepEqual(
      td['tw:skipped'].map((text) => text.split(':')[0]),
      ['Radio (media_player)', 'Radio (type 200)', 'unnamed (sensor)', 'Empty (select)'],
    );
    assert.equal(await t.read('on'), true);
    for (const type of [26, 250]) t.device.broadcast(type, Buffer.from('0d01', 'hex'));
    assert.deepEqual([await t.readAll(), t.device.connections()], [{ on: true }, 1]);
  });
});
