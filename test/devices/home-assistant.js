// Stands in for Home Assistant's MQTT integration. The rules are our reading of its source, not Home Assistant itself.
const assert = require('node:assert/strict');
const { until } = require('../support/wait');

const COMMON = ['platform', 'name', 'unique_id'];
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
};

function checkComponent(component) {
  const { platform, min, max, step, options } = component;
  const { required, optional } = PLATFORMS[platform];
  const keys = Object.keys(component);
  assert.deepEqual(
    keys.filter((key) => ![...COMMON, ...required, ...optional].includes(key)),
    [],
    'unknown keys',
  );
  assert.deepEqual(
    [...COMMON, ...required].filter((key) => !keys.includes(key)),
    [],
    'missing keys',
  );
  for (const key of [STATE, COMMAND]) assert.match(component[key] ?? 'none', /^[\w/-]+$/);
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

module.exports = { checkDeviceConfig, startHomeAssistant };
