// The registries and states of a real installation, served from loopback.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { isDeepStrictEqual } = require('node:util');
const { checkDocument } = require('../../dist/src/td/check/check');
const { needRecordings, recordings } = require('../support/corpus');
const { thingId, useHomeAssistant } = require('./home-assistant-fixture');

const FILE = path.join(recordings, 'home-assistant/registries-and-states.json');

const hex = (channels) => `#${channels.map((channel) => channel.toString(16).padStart(2, '0')).join('')}`;
const numberOr = (text) => (text === 'unknown' ? null : Number(text));

/** By domain: the values that a state must give, by `tw:member`. The installation is metric. */
const EXPECTED = {
  light: (state, { supported_color_modes: modes, brightness, rgb_color: rgb, color_temp_kelvin: kelvin, effect }) => ({
    on: state === 'on',
    ...(modes[0] !== 'onoff' && { brightness: brightness && Math.round(brightness / 2.55) }),
    ...(modes.some((mode) => /hs|xy|rgb/.test(mode)) && { color: rgb && hex(rgb) }),
    ...(modes.includes('color_temp') && { colorTemperature: kelvin }),
    ...(effect && { effect }),
  }),
  switch: (state) => ({ on: state === 'on' }),
  input_boolean: (state) => ({ on: state === 'on' }),
  fan: (state, { percentage, preset_mode: preset }) => ({ on: state === 'on', speed: percentage, preset }),
  cover: (state, { current_position: position }) => ({ position, state }),
  lock: (locked) => ({ locked }),
  climate: (mode, attributes) => ({
    mode,
    targetTemperature: attributes.temperature,
    ...('target_temp_low' in attributes && {
      targetTemperatureLow: attributes.target_temp_low,
      targetTemperatureHigh: attributes.target_temp_high,
    }),
    temperature: attributes.current_temperature,
  }),
  binary_sensor: (state) => ({ value: state === 'on' }),
  sensor: (state, { unit_of_measurement: unit }) => ({ value: unit ? numberOr(state) : state }),
  number: (state) => ({ value: numberOr(state) }),
  update: (state, attributes) => ({
    available: state === 'on',
    installedVersion: attributes.installed_version,
    latestVersion: attributes.latest_version,
  }),
  weather: (condition, { temperature, humidity, pressure, wind_speed: speed, wind_bearing: windBearing }) => ({
    condition,
    temperature,
    humidity,
    pressure,
    windSpeed: Number((speed / 3.6).toFixed(2)),
    windBearing,
  }),
  button: () => ({}),
  input_button: () => ({}),
  event: () => ({}),
};
const otherDomain = (state) => ({ state: state === 'unknown' ? null : state });

describe('a recorded Home Assistant @slow', () => {
  const home = useHomeAssistant();
  let recording;
  const ownerOf = (entry) => entry.device_id ?? entry.id;
  const enabled = () => recording.entities.filter((entry) => !entry.disabled_by);
  const named = (name) => home.td(recording.devices.find((device) => device.name === name).id);
  const resourceOf = ({ forms }) => forms[0]['tw:resource'];
  const affordancesOf = (td) => [td.properties, td.actions, td.events].flatMap((all) => Object.values(all ?? {}));

  before(function () {
    needRecordings(this);
    recording = JSON.parse(fs.readFileSync(FILE));
  });

  beforeEach(async () => {
    await home.start(recording);
    await home.deploy();
  });

  it('gives TDs without a checker error, which offer every enabled entity and no disabled one', () => {
    assert.deepEqual([recording.devices.length, recording.entities.length], [36, 224]);
    const registered = new Set(recording.entities.map((entry) => entry.entity_id));
    const others = recording.states.map((state) => state.entity_id).filter((id) => !registered.has(id));
    const things = new Set([...enabled().map(ownerOf), ...others].map(thingId));
    assert.deepEqual(new Set(home.listed().keys()), things);

    const tds = [...home.listed().values()].map(({ td }) => td);
    const findings = tds.flatMap((td) => checkDocument(td).filter(({ severity }) => severity === 'error'));
    assert.deepEqual(findings, []);
    const resources = new Set(tds.flatMap(affordancesOf).map(resourceOf));
    assert.deepEqual(resources, new Set([...enabled().map(({ id }) => id), ...others]));
    for (const entry of enabled().filter(({ entity_category: category }) => category)) {
      const own = affordancesOf(home.td(ownerOf(entry))).filter((affordance) => resourceOf(affordance) === entry.id);
      assert.deepEqual(new Set(own.map((affordance) => affordance['tw:category'])), new Set([entry.entity_category]));
    }
  });

  it('reads every state with its recorded value', async () => {
    let count = 0;
    for (const { entity_id: entityId, state, attributes } of recording.states) {
      // The file has several states for a fan and a thermostat, with different features.
      if (
        !isDeepStrictEqual(home.core.states.get(entityId), { ...home.core.states.get(entityId), state, attributes })
      ) {
        home.core.removeState(entityId);
        home.core.setState(entityId, state, attributes);
        await home.deploy();
      }
      const entry = recording.entities.find((each) => each.entity_id === entityId);
      if (entry?.disabled_by) continue;
      const [owner, resource] = entry ? [ownerOf(entry), entry.id] : [entityId, entityId];
      const own = Object.entries(home.td(owner).properties).filter(([, property]) => resourceOf(property) === resource);
      const keys = own.map(([key]) => key);
      const { payload } = keys.length > 0 ? await home.ask('read', owner, keys) : {};
      const read = own.map(([key, { forms }]) => [forms[0]['tw:member'].split(':')[0], payload[key]]);
      const expected = (EXPECTED[entityId.split('.')[0]] ?? otherDomain)(state, attributes);
      assert.deepEqual(Object.fromEntries(read), expected, entityId);
      count++;
    }
    assert.equal(count, 178);
    assert.equal(home.server.connections(), 1);
  });

  it('names and types a relay with its readings, and takes no setting for a relay', () => {
    const relay = named('1PM Plus II');
    assert.deepEqual(relay['tw:identifiers'], ['mac:cc7b5c0ab624']);
    const shown = Object.entries(relay.properties).filter(([, property]) => !property['tw:category']);
    assert.deepEqual(
      shown.map(([key, { title, '@type': type, unit }]) => [key, title, type, unit]),
      [
        ['on', 'Switch 0', 'OnOffProperty', undefined],
        ['powerState', 'Input 0 input', 'BooleanProperty', undefined],
        ['power', 'Switch 0 power', 'InstantaneousPowerProperty', 'watt'],
        ['voltage', 'Switch 0 voltage', 'VoltageProperty', 'volt'],
        ['current', 'Switch 0 current', 'CurrentProperty', 'ampere'],
        ['energy', 'Switch 0 energy', undefined, 'kWh'],
      ],
    );
    const switchable = [...home.listed().values()]
      .flatMap(({ td }) => Object.values(td.properties))
      .filter((property) => property['@type'] === 'OnOffProperty');
    const real = enabled().filter(({ entity_id: id }) => /^(light|fan|switch)\.(?!slzb)/.test(id));
    assert.deepEqual(new Set(switchable.map(resourceOf)), new Set(real.map(({ id }) => id)));
  });
});
