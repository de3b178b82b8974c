// The values and service calls of each domain of Home Assistant.
const assert = require('node:assert/strict');
const { checkDocument } = require('../../dist/src/td/check/check');
const { until } = require('../support/wait');
const { nodesOn, useHomeAssistant } = require('./home-assistant-fixture');

const FAHRENHEIT = { unit_system: { temperature: '°F' } };

/** An entity, the values that it must give, and `[node, key, payload, ...[service, data]]` for each command. */
const CASES = [
  [
    ['light.lamp', 'on'],
    {
      supported_color_modes: ['color_temp', 'xy'],
      supported_features: 4,
      brightness: 1,
      rgb_color: [255, 128, 0],
      effect_list: ['candle'],
    },
    { on: true, brightness: 1, color: '#ff8000', colorTemperature: null, effect: null },
    ['write', 'brightness', 40, ['turn_on', { brightness: 102 }]],
    ['write', 'color', '#0010ff', ['turn_on', { rgb_color: [0, 16, 255] }]],
    ['write', 'effect', 'candle', ['turn_on', { effect: 'candle' }]],
    [
      'writeAll',
      '',
      { brightness: 20, colorTemperature: 2700 },
      ['turn_on', { brightness: 51, color_temp_kelvin: 2700 }],
    ],
    ['writeAll', '', { brightness: 20, on: false }, ['turn_off']],
    ['writeAll', '', { brightness: 0, on: true }, ['turn_on']],
    ['write', 'brightness', 0, ['turn_on', { brightness: 0 }]],
    ['invoke', 'toggle', 1, ['toggle']],
  ],
  [
    ['fan.ceiling', 'on'],
    { supported_features: 1 | 2 | 4, percentage: 33, oscillating: false, direction: 'forward' },
    { on: true, speed: 33, oscillating: false, direction: 'forward' },
    ['write', 'speed', 66.6, ['set_percentage', { percentage: 67 }]],
    [
      'writeAll',
      '',
      { oscillating: true, speed: 10, on: true },
      ['turn_on', { percentage: 10 }],
      ['oscillate', { oscillating: true }],
    ],
    ['write', 'direction', 'reverse', ['set_direction', { direction: 'reverse' }]],
  ],
  [
    ['cover.blind', 'opening'],
    { supported_features: 1 | 2 | 4 | 8 | 128, current_position: 30, current_tilt_position: 5 },
    { position: 30, tilt: 5, state: 'opening' },
    ['write', 'position', 75, ['set_cover_position', { position: 75 }]],
    ['write', 'tilt', 50, ['set_cover_tilt_position', { tilt_position: 50 }]],
    ['invoke', 'close', 1, ['close_cover']],
    ['invoke', 'stop', 1, ['stop_cover']],
  ],
  [['valve.main', 'closed'], { supported_features: 3 }, { state: 'closed' }, ['invoke', 'open', 1, ['open_valve']]],
  [
    ['lock.gate', 'locking'],
    { supported_features: 1, code_format: '\\d{4}' },
    { locked: 'unknown' },
    ['invoke', 'lock', 1766000000, ['lock']],
    ['invoke', 'unlockWithCode', '0815', ['unlock', { code: '0815' }]],
    ['invoke', 'unlatch', 1, ['open']],
  ],
  [
    ['climate.hall', 'heat_cool'],
    {
      supported_features: 1 | 2 | 8,
      hvac_modes: ['off', 'heat', 'heat_cool'],
      hvac_action: 'idle',
      min_temp: 46,
      max_temp: 95,
      current_temperature: 68,
      temperature: null,
      target_temp_low: 59,
      target_temp_high: 77,
      fan_modes: ['auto', 'low'],
      fan_mode: 'low',
    },
    {
      mode: 'heat_cool',
      targetTemperature: null,
      targetTemperatureLow: 15,
      targetTemperatureHigh: 25,
      temperature: 20,
      heatingCooling: 'off',
      fanMode: 'low',
    },
    ['write', 'targetTemperatureLow', 10, ['set_temperature', { target_temp_low: 50, target_temp_high: 77 }]],
    [
      'writeAll',
      '',
      { targetTemperature: 21, mode: 'heat' },
      ['set_hvac_mode', { hvac_mode: 'heat' }],
      ['set_temperature', { temperature: 69.8 }],
    ],
    ['write', 'targetTemperature', 7.78, ['set_temperature', { temperature: 46 }]],
  ],
  [['sensor.mains', '1.234'], { device_class: 'power', unit_of_measurement: 'kW' }, { value: 1234 }],
  [['sensor.meter', '1500'], { device_class: 'energy', unit_of_measurement: 'Wh' }, { value: 1.5 }],
  [['sensor.porch', '50'], { device_class: 'temperature', unit_of_measurement: '°F' }, { value: 10 }],
  [['sensor.attic', 'unknown'], { device_class: 'temperature', unit_of_measurement: '°C' }, { value: null }],
  [['sensor.version', '1.10'], {}, { value: '1.10' }],
  [['binary_sensor.window', 'unknown'], { device_class: 'window' }, { value: null }],
  [
    ['number.limit', '2.5'],
    { device_class: 'power', unit_of_measurement: 'kW', min: 1, max: 11 },
    { value: 2500 },
    ['write', 'value', 11000, ['set_value', { value: 11 }]],
  ],
  [['input_number.level', '3.0'], { min: 0, max: 5 }, { value: 3 }, ['write', 'value', 4, ['set_value', { value: 4 }]]],
  [['counter.visits', '7'], {}, { value: 7 }, ['invoke', 'increment', 1, ['increment']]],
  [
    ['input_select.mood', 'calm'],
    { options: ['calm', 'party'] },
    { value: 'calm' },
    ['write', 'value', 'party', ['select_option', { option: 'party' }]],
  ],
  [
    ['text.note', ''],
    { min: 0, max: 9 },
    { value: '' },
    ['write', 'value', 'hello', ['set_value', { value: 'hello' }]],
  ],
  [
    ['input_datetime.wake', '06:30:00'],
    { has_date: false, has_time: true },
    { value: '06:30:00' },
    ['write', 'value', '07:00', ['set_datetime', { time: '07:00' }]],
  ],
  [['input_boolean.guests', 'off'], {}, { on: false }, ['write', 'on', true, ['turn_on']]],
  [['button.feed', 'unknown'], {}, undefined, ['invoke', 'press', 1, ['press']]],
  [['scene.dinner', 'unknown'], {}, undefined, ['invoke', 'activate', 1, ['turn_on']]],
  [
    ['script.water', 'off'],
    {},
    { running: false },
    ['invoke', 'run', 1, ['turn_on']],
    ['invoke', 'runWith', { minutes: 5 }, ['turn_on', { variables: { minutes: 5 } }]],
  ],
  [
    ['automation.dusk', 'on'],
    {},
    { enabled: true },
    ['write', 'enabled', false, ['turn_off']],
    ['invoke', 'trigger', 1, ['trigger']],
  ],
  [
    ['media_player.radio', 'playing'],
    { supported_features: 1 | 4 | 8 | 512 | 2048, volume_level: 0.29, is_volume_muted: false, media_title: 'News' },
    { playback: 'playing', volume: 29, muted: false, source: null, mediaTitle: 'News', mediaArtist: null },
    ['write', 'volume', 7, ['volume_set', { volume_level: 0.07 }]],
    ['write', 'muted', true, ['volume_mute', { is_volume_muted: true }]],
    ['write', 'source', 'FM', ['select_source', { source: 'FM' }]],
    ['invoke', 'pause', 1, ['media_pause']],
    [
      'invoke',
      'playMedia',
      { id: 'chime' },
      ['play_media', { media_content_id: 'chime', media_content_type: 'music' }],
    ],
  ],
  [
    ['vacuum.robot', 'docked'],
    { supported_features: 8192 | 16 },
    { activity: 'docked' },
    ['invoke', 'start', 1, ['start']],
    ['invoke', 'dock', 1, ['return_to_base']],
  ],
  [
    ['humidifier.cellar', 'on'],
    { humidity: 55, current_humidity: 61, min_humidity: 30, max_humidity: 80 },
    { active: true, targetHumidity: 55, currentHumidity: 61 },
    ['write', 'targetHumidity', 50, ['set_humidity', { humidity: 50 }]],
  ],
  [['siren.horn', 'off'], { supported_features: 3 }, { sounding: false }, ['write', 'sounding', true, ['turn_on']]],
  [
    ['alarm_control_panel.house', 'triggered'],
    { supported_features: 2, code_format: 'number' },
    { alarmState: 'triggered', alarm: true },
    ['invoke', 'armAway', 1, ['alarm_arm_away']],
    ['invoke', 'disarmWithCode', '1234', ['alarm_disarm', { code: '1234' }]],
  ],
  [['person.guest', 'Office'], {}, { home: false, zone: 'Office' }],
  [['device_tracker.phone', 'unknown'], {}, { home: null, zone: null }],
  [
    ['weather.town', 'rainy'],
    {
      temperature: 41,
      temperature_unit: '°F',
      pressure: 30,
      pressure_unit: 'inHg',
      wind_speed: 10,
      wind_speed_unit: 'mph',
    },
    { condition: 'rainy', temperature: 5, humidity: null, pressure: 1015.917, windSpeed: 4.47, windBearing: null },
  ],
  [
    ['update.bulb', 'on'],
    { supported_features: 1, installed_version: '1.0', latest_version: '1.1' },
    { available: true, installedVersion: '1.0', latestVersion: '1.1' },
    ['invoke', 'install', 1, ['install']],
  ],
  [['lawn_mower.goat', 'mowing'], { supported_features: 7 }, { state: 'mowing' }],
];

describe('the domains of Home Assistant', () => {
  const home = useHomeAssistant();
  const entities = CASES.map(([entity, attributes]) => [...entity, attributes]);
  const idOf = (entityId) => `id-${entityId.split('.')[1]}`;
  const typesOf = (td) => Object.values(td.properties).map((property) => property['@type']);

  it('reads and commands each in the units of the capabilities', async () => {
    await home.open(entities, { config: FAHRENHEIT });
    const check = async ([[entityId], , values, ...commands]) => {
      const id = idOf(entityId);
      const errors = checkDocument(home.td(id)).filter(({ severity }) => severity === 'error');
      assert.deepEqual(errors, [], entityId);
      if (values) assert.deepEqual(await home.values(id), values, entityId);
      for (const [node, key, payload] of commands)
        assert.equal((await home.ask(node, id, key, payload)).error, undefined, `${entityId} ${key}`);
    };
    await Promise.all(CASES.map(check));
    const made = home.takeCalls();
    for (const [[entityId], , , ...commands] of CASES) {
      const expected = commands
        .flatMap(([, , , ...calls]) => calls)
        .map(([service, data = {}]) => [`${entityId.split('.')[0]}.${service}`, entityId, data]);
      assert.deepEqual(
        made.filter(([, target]) => target === entityId),
        expected,
      );
    }
    const { minimum, maximum, unit } = home.td('id-hall').properties.targetTemperature;
    assert.deepEqual([minimum, maximum, unit], [7.78, 35, 'degree celsius']);
    assert.deepEqual(Object.keys(home.td('id-main').actions), ['open', 'close']);
    const switchable = entities.filter(([entityId]) => typesOf(home.td(idOf(entityId))).includes('OnOffProperty'));
    assert.deepEqual(
      switchable.map(([entityId]) => entityId),
      ['light.lamp', 'fan.ceiling'],
    );
  });

  it('refuses what Home Assistant would ignore or garble, and sends nothing', async () => {
    await home.open(entities);
    home.core.setState('climate.hall', 'heat', { target_temp_low: null, target_temp_high: null });
    home.core.setState('media_player.radio', 'idle', { supported_features: 2048, source_list: ['FM'] });
    await home.values('id-hall');
    for (const [node, id, key, payload, code] of [
      ['writeAll', 'id-lamp', '', { color: '#ff0000', colorTemperature: 3000 }, 'invalid-input'],
      ['write', 'id-hall', 'targetTemperatureLow', 50, 'invalid-input'],
      ['write', 'id-limit', 'value', 12000, 'invalid-input'],
      ['write', 'id-mood', 'value', 'wild', 'invalid-input'],
      ['write', 'id-note', 'value', 'far too long', 'invalid-input'],
      ['write', 'id-radio', 'source', 'AM', 'invalid-input'],
      ['invoke', 'id-radio', 'pause', 1, 'unsupported'],
    ]) {
      assert.equal((await home.ask(node, id, key, payload)).error?.code, code, `${id} ${key}`);
    }
    assert.deepEqual(home.takeCalls(), []);
  });

  it('takes only real relays for what "everything off" reaches', async () => {
    const on = (device_id, members) => ({ device_id, ...members });
    await home.open(
      [
        ['switch.relay', 'on', {}, on('plug', { translation_key: 'indexed_switch', created_at: 2 })],
        ['switch.led', 'on', {}, on('plug', { entity_category: 'config', translation_key: 'led' })],
        ['switch.lock', 'on', {}, on('plug', { translation_key: 'child_lock' })],
        ['switch.hidden', 'on', {}, on('plug', { hidden_by: 'user', created_at: 3 })],
        [
          'switch.shown',
          'on',
          { device_class: 'outlet' },
          on('plug', { translation_key: 'rear', original_device_class: null }),
        ],
        ['switch.filter', 'on', {}, on('blocker', { original_name: 'Filtering' })],
      ],
      {
        devices: [
          ['plug', 'Plug'],
          ['blocker', 'Ad blocker', { entry_type: 'service' }],
        ],
      },
    );
    const summary = (id) =>
      Object.entries(home.td(id).properties).map(([key, each]) => [key, each['@type'] ?? each['tw:category']]);
    assert.deepEqual(summary('plug'), [
      ['childLock', undefined],
      ['rear', 'OnOffProperty'],
      ['on', 'OnOffProperty'],
      ['led', 'config'],
      ['on_hidden', 'config'],
    ]);
    assert.deepEqual(summary('blocker'), [['filtering', undefined]]);
  });

  it('fires an event for each press, but not for the first state, a reconnection or a return', async () => {
    const types = ['initial_press', 'short_release', 'long_press', 'long_release'];
    const time = (second) => `2026-01-01T00:00:0${second}.000+00:00`;
    const subscribers = ['event', 'pressed', 'longPressed'].map((key) => [key, 'subscribe', key]);
    await home.open([['event.remote', time(0), { event_types: types, event_type: 'short_release' }]], {
      nodes: nodesOn('id-remote', ...subscribers),
    });
    const { flow, core, server } = home;
    for (const [id] of subscribers) await flow.untilStatus(id, /connected/);
    core.setState('event.remote', time(1), { event_type: 'initial_press' });
    core.setState('event.remote', time(2), { event_type: 'short_release' });
    core.setState('event.remote', time(3), { event_type: 'short_release' });
    core.setState('event.remote', time(3), { icon: 'mdi:remote' });
    core.setState('event.remote', 'unavailable');
    core.setState('event.remote', time(3), { event_type: 'short_release' });
    await flow.untilSent('event', 3);
    home.messages.length = 0;
    server.dropClients();
    core.setState('event.remote', time(4), { event_type: 'short_release' });
    await until(() => home.messages.some(({ type }) => type === 'subscribe_entities'), 'a new connection');
    await until(() => {
      if (flow.sent('longPressed').length > 0) return true;
      core.setState('event.remote', new Date().toISOString(), { event_type: 'long_press' });
    });
    const early = flow.payloads('event').filter((type) => type !== 'long_press');
    assert.deepEqual(early, ['initial_press', 'short_release', 'short_release']);
    assert.equal(flow.sent('pressed').length, 2);
  });
});
