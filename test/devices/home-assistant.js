// Stands in for Home Assistant's MQTT integration. The rules are our reading of its source, not Home Assistant itself.
const assert = require('node:assert/strict');
const { until } = require('../support/wait');

const COMMON = ['platform', 'name', 'unique_id'];
const topicsOf = (...features) => features.flatMap((name) => [`${name}_state_topic`, `${name}_command_topic`]);
const [STATE, COMMAND] = ['state_topic', 'command_topic'];
const PLATFORMS = {
  sensor: { required: [STATE], optional: ['device_class', 'state_class', 'unit_of_measurement', 'options'] },
  binary_sensor: { required: [STATE], optional: ['device_class', 'payload_on', 'payload_off'] },
  switch: { required: [COMMAND], optional: [STATE, 'payload_on', 'payload_off'] },
  number: {
    required: [COMMAND],
    optional: [STATE, 'device_class', 'unit_of_measurement', 'min', 'max', 'step', 'mode'],
  },
  select: { required: [COMMAND, 'options'], optional: [STATE] },
  text: { required: [COMMAND], optional: [STATE, 'min', 'max'] },
  button: { required: [COMMAND], optional: ['payload_press'] },
  event: { required: [STATE, 'event_types'], optional: [] },
  light: {
    required: [COMMAND, 'schema', 'supported_color_modes'],
    optional: [
      ...[STATE, 'brightness', 'brightness_scale', 'color_temp_kelvin', 'min_kelvin', 'max_kelvin'],
      ...['effect', 'effect_list', 'flash', 'transition'],
    ],
  },
  cover: {
    required: [],
    optional: [
      ...[STATE, COMMAND, 'payload_open', 'payload_close', 'payload_stop'],
      ...['position_topic', 'set_position_topic', 'tilt_status_topic', 'tilt_command_topic'],
    ],
  },
  climate: {
    required: ['modes'],
    optional: [
      ...topicsOf(
        'temperature',
        'temperature_low',
        'temperature_high',
        'mode',
        'preset_mode',
        'fan_mode',
        'swing_mode',
      ),
      ...['current_temperature_topic', 'action_topic', 'preset_modes', 'fan_modes', 'swing_modes'],
      ...['temperature_unit', 'min_temp', 'max_temp', 'temp_step'],
    ],
  },
  fan: {
    required: [COMMAND],
    optional: [
      ...topicsOf('percentage', 'preset_mode', 'oscillation', 'direction'),
      ...[STATE, 'speed_range_min', 'speed_range_max', 'preset_modes'],
    ],
  },
  lock: { required: [COMMAND], optional: [STATE, 'payload_open'] },
};

const HVAC_MODES = ['off', 'heat', 'cool', 'heat_cool', 'auto', 'dry', 'fan_only'];
const HVAC_ACTIONS = ['off', 'idle', 'heating', 'preheating', 'cooling', 'drying', 'defrosting', 'fan'];
const isCount = (value) => Number.isInteger(value) && value > 0;

function checkPresets({ preset_modes: presets, preset_mode_command_topic: topic }, reset) {
  assert.equal(presets === undefined, topic === undefined, 'presets and their command topic come together');
  assert.ok(!presets?.includes(reset), `no preset may be ${reset}`);
}

/** What the schema of each platform checks beyond its keys. */
const RULES = {
  light(light) {
    const modes = light.supported_color_modes;
    const isAlone = modes.length === 1 && ['onoff', 'brightness'].includes(modes[0]);
    assert.equal(light.schema, 'json');
    assert.ok(isAlone || modes.every((mode) => ['color_temp', 'rgb', 'xy', 'hs'].includes(mode)), 'colour modes');
    assert.ok(isCount(light.brightness_scale ?? 255), 'brightness scale');
    if (!modes.includes('color_temp')) return;
    assert.ok([light.min_kelvin, light.max_kelvin].every(isCount) && light.min_kelvin <= light.max_kelvin, 'kelvin');
  },
  cover: (cover) => assert.ok(cover.position_topic || !cover.set_position_topic, 'a position needs its topic'),
  climate(climate) {
    assert.ok(climate.modes.length > 0 && climate.modes.every((mode) => HVAC_MODES.includes(mode)), 'modes');
    assert.ok(['C', 'F', undefined].includes(climate.temperature_unit) && climate.temp_step > 0, 'unit and step');
    checkPresets(climate, 'none');
  },
  fan(fan) {
    const { speed_range_min: min = 1, speed_range_max: max = 100 } = fan;
    assert.ok(isCount(min) && isCount(max) && min < max, 'speed range');
    checkPresets(fan, 'None');
  },
};

function checkLightState(light, text) {
  const { state, color_mode: mode, color, color_temp: kelvin, brightness = 0 } = JSON.parse(text);
  assert.ok(['ON', 'OFF', null].includes(state));
  assert.ok(brightness >= 0 && brightness <= (light.brightness_scale ?? 255));
  if (mode !== undefined) assert.ok(light.supported_color_modes.includes(mode), `the colour mode ${mode}`);
  if (mode === 'color_temp') assert.ok(isCount(kelvin));
  if (['rgb', 'xy', 'hs'].includes(mode)) assert.ok([...mode].every((letter) => Number.isFinite(color[letter])));
}

/** Throws for a state of a native entity that Home Assistant would drop, with or without a warning. */
function checkState(component, field, text) {
  const { platform } = component;
  if (platform === 'light') return checkLightState(component, text);
  const words = {
    'cover state_topic': ['open', 'closed', 'opening', 'closing', 'stopped'],
    'lock state_topic': ['LOCKED', 'UNLOCKED', 'LOCKING', 'UNLOCKING', 'JAMMED'],
    'fan state_topic': ['ON', 'OFF'],
    'fan oscillation_state_topic': ['oscillate_on', 'oscillate_off'],
    'fan direction_state_topic': ['forward', 'reverse'],
    'fan preset_mode_state_topic': component.preset_modes,
    'climate mode_state_topic': component.modes,
    'climate action_topic': HVAC_ACTIONS,
    'climate preset_mode_state_topic': ['none', ...(component.preset_modes ?? [])],
    'climate fan_mode_state_topic': component.fan_modes,
    'climate swing_mode_state_topic': component.swing_modes,
  }[`${platform} ${field}`];
  const isNumber = (platform === 'climate' ? /^-?\d+(\.\d+)?$/ : /^\d+$/).test(text);
  const mayBeUnknown = platform !== 'cover' || field === STATE;
  assert.ok((text === 'None' && mayBeUnknown) || (words ? words.includes(text) : isNumber), `${field}: ${text}`);
}

function checkComponent(component) {
  const { platform, min, max, step, options } = component;
  const { required, optional } = PLATFORMS[platform];
  const keys = Object.keys(component);
  assert.deepEqual(
    keys.filter((key) => ![...COMMON, 'entity_category', ...required, ...optional].includes(key)),
    [],
    'unknown keys',
  );
  assert.deepEqual(
    [...COMMON, ...required].filter((key) => !keys.includes(key)),
    [],
    'missing keys',
  );
  for (const key of keys) if (key.endsWith('_topic')) assert.match(component[key], /^[\w/-]+$/);
  const categories = platform.endsWith('sensor') ? ['diagnostic'] : ['diagnostic', 'config'];
  assert.ok([undefined, ...categories].includes(component.entity_category), 'category');
  RULES[platform]?.(component);
  if (platform === 'number') assert.ok(min !== null && max !== null && min < max && step >= 0.001, 'range');
  if (platform === 'text') assert.ok(min >= 0 && min < max && max <= 255, 'length');
  if (options) assert.ok(options.length > 0 && options.every((text) => text.trim() && text.toLowerCase() !== 'none'));
  if (options && platform === 'sensor') {
    assert.deepEqual(
      [component.device_class, component.state_class, component.unit_of_measurement],
      ['enum', undefined, undefined],
    );
  }
}

function checkDeviceConfig({ device, origin, availability_topic: availability, components, ...rest }) {
  assert.deepEqual(rest, {});
  assert.ok(device.identifiers.length > 0 && origin.name && availability);
  assert.deepEqual(
    Object.keys(device).filter((key) => !['identifiers', 'name', 'sw_version'].includes(key)),
    [],
  );
  for (const [key, component] of Object.entries(components)) {
    assert.match(key, /^[\w-]+$/);
    if (Object.keys(component).join() !== 'platform') checkComponent(component);
  }
}

/** Follows one device on a `Mosquitto`, and finds its topics as Home Assistant would: from the discovery payload. */
async function startHomeAssistant(broker, prefix = 'homeassistant') {
  const client = await broker.client();
  await client.subscribeAsync('#');
  const isConfig = ({ topic }) => new RegExp(`^${prefix}/device/[\\w-]+/config$`).test(topic);
  const configs = () => client.received.filter(isConfig).map(({ text }) => text && JSON.parse(text));
  const entity = (name) => Object.values(configs().at(-1)?.components ?? {}).find((each) => each.name === name);
  const states = (name) => client.texts(entity(name)?.state_topic);
  const availability = () => client.texts(configs().findLast(Boolean)?.availability_topic).at(-1);
  return {
    client,
    configs,
    entity,
    states,
    sees: (name, state) => until(() => states(name).at(-1) === state, `${name} to be ${state}`),
    seesDevice: (state) => until(() => availability() === state, `the device to be ${state}`, 30000),
    command: (name, payload, options) =>
      client.publishAsync(entity(name).command_topic, payload, { qos: 1, ...options }),
    birth: () => client.publishAsync(`${prefix}/status`, 'online'),
  };
}

module.exports = { checkDeviceConfig, checkState, startHomeAssistant };
