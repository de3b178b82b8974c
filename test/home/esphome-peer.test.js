// The simulated device shares the integration's tables and its Noise code, so esphome-client checks both.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { node22 } = require('../support/node-red');
const { lacking, startProcess } = require('../support/programs');
const { useEsphome } = require('./esphome/deploy');
const { firmwareOf, GARAGE, of, PSK } = require('./esphome/house');

// Each field is written as `our name:its name`, or as one name where both are the same.
const COMMON = { deviceId: GARAGE, 'isDisabled:disabledByDefault': true, 'category:entityCategory': 2 };
const MISSING = { 'isMissing:missingState': true };
const CLIMATE = {
  mode: 3,
  'target:targetTemperature': 21.5,
  'targetLow:targetTemperatureLow': 18,
  'targetHigh:targetTemperatureHigh': 24,
  fanMode: 2,
  swingMode: 1,
  customFanMode: 'Turbo',
  preset: 5,
  customPreset: 'Holiday',
  targetHumidity: 50,
};
const LIGHT = {
  state: true,
  brightness: 0.5,
  'mode:colorMode': 51,
  colorBrightness: 0.75,
  white: 0.125,
  'mireds:colorTemperature': 250,
  coldWhite: 0.375,
  warmWhite: 0.625,
  effect: 'Pulse',
};
const FAN = { state: true, oscillating: true, direction: 1, 'speed:speedLevel': 2, 'preset:presetMode': 'Breeze' };
const MOVING = { 'hasPosition:supportsPosition': true, 'canStop:supportsStop': true };

/** By domain: its listing, its state and a command. */
const FIELDS = {
  sensor: [
    { 'unit:unitOfMeasurement': 'W', 'decimals:accuracyDecimals': 2, deviceClass: 'power' },
    { state: 1.5, ...MISSING },
  ],
  binary_sensor: [
    { deviceClass: 'door', 'isStatus:isStatusBinarySensor': true },
    { state: true, ...MISSING },
  ],
  text_sensor: [{}, { state: 'hé', ...MISSING }],
  switch: [{ icon: 'mdi:fan' }, { state: true }, { state: true }],
  light: [
    { 'modes:supportedColorModes': [35, 51], minMireds: 153, maxMireds: 500, effects: ['None', 'Pulse'] },
    { ...LIGHT, red: 1, green: 0.25, blue: 0.875 },
    LIGHT,
  ],
  fan: [
    {
      'hasOscillation:supportsOscillation': true,
      'hasSpeed:supportsSpeed': true,
      'hasDirection:supportsDirection': true,
      'speeds:supportedSpeedCount': 3,
      'presets:supportedPresetModes': ['Breeze'],
    },
    FAN,
    FAN,
  ],
  cover: [
    { ...MOVING, 'hasTilt:supportsTilt': true },
    { position: 0.25, tilt: 0.5, 'operation:currentOperation': 2 },
    { position: 0.75, tilt: 0.125, stop: true },
  ],
  valve: [MOVING, { position: 0.25, 'operation:currentOperation': 1 }, { position: 0.75, stop: true }],
  climate: [
    {
      'hasTemperature:supportsCurrentTemperature': true,
      'hasTwoTargets:supportsTwoPointTargetTemperature': true,
      'hasAction:supportsAction': true,
      'hasHumidity:supportsCurrentHumidity': true,
      'hasTargetHumidity:supportsTargetHumidity': true,
      'modes:supportedModes': [0, 3],
      'minTemperature:visualMinTemperature': 10,
      'maxTemperature:visualMaxTemperature': 30,
      'minHumidity:visualMinHumidity': 35,
      'maxHumidity:visualMaxHumidity': 70,
      'fanModes:supportedFanModes': [2],
      'swingModes:supportedSwingModes': [1],
      'presets:supportedPresets': [5],
      'customFanModes:supportedCustomFanModes': ['Turbo'],
      'customPresets:supportedCustomPresets': ['Holiday'],
      'unit:temperatureUnit': 1,
    },
    { ...CLIMATE, 'temperature:currentTemperature': 19, 'humidity:currentHumidity': 48, action: 4 },
    CLIMATE,
  ],
  lock: [{ 'canOpen:supportsOpen': true, 'needsCode:requiresCode': true }, { state: 3 }, { command: 2, code: '0042' }],
  number: [
    { 'min:minValue': -1, 'max:maxValue': 4, step: 0.5, 'unit:unitOfMeasurement': 'K' },
    { state: 2, ...MISSING },
    { state: 2.5 },
  ],
  select: [{ options: ['Day', 'Night'] }, { state: 'Day', ...MISSING }, { state: 'Night' }],
  text: [{ minLength: 1, maxLength: 5, mode: 1 }, { state: 'hi', ...MISSING }, { state: 'bye' }],
  button: [{ deviceClass: 'restart' }, undefined, {}],
  event: [{ 'types:eventTypes': ['single'] }],
};

const named = (fields, side) =>
  fields && Object.fromEntries(Object.entries(fields).map(([names, value]) => [names.split(':').at(side), value]));
const [ours, theirs] = [0, -1].map((side) => (fields) => named(fields, side));
const assertHas = (actual, expected, what) => assert.deepEqual({ what, ...actual }, { what, ...actual, ...expected });

describe('the simulated ESPHome device, with esphome-client @slow', function () {
  this.timeout(30000);
  const t = useEsphome();
  const rows = Object.entries(FIELDS);
  const commanded = rows.filter(([, [, , command]]) => command);

  before(function () {
    if (!fs.existsSync(node22)) lacking(this, 'install test/node-22');
  });

  for (const [how, psk] of [['plain'], ['encrypted', PSK]])
    it(`is listed, read and commanded: ${how}`, async () => {
      const entities = rows.map(([domain, [info, state]]) =>
        of(domain, { name: domain, ...ours({ ...COMMON, ...info }) }, ours(state)),
      );
      const device = await t.start({
        firmware: firmwareOf(entities, { hasDeepSleep: true, suggestedArea: 'Hall' }),
        psk,
      });
      const commands = commanded.map(([domain, [, , command]]) => [`${domain}-${domain}`, theirs(command)]);
      commands.push(['light-light', { rgb: { r: 1, g: 0.25, b: 0.5 } }]);
      const stateCount = rows.filter(([, [, state]]) => state).length;
      const task = JSON.stringify({ port: device.port, psk, stateCount, commands });
      const peer = await t.keep(startProcess(node22, [path.join(__dirname, 'esphome/peer.mjs'), task]));
      assert.deepEqual(await once(peer, 'close'), [0, null], peer.log);
      assert.match(peer.log, /^\{.*\}\n$/);

      const seen = JSON.parse(peer.log);
      const identity = { name: 'house', friendlyName: 'House', macAddress: '02:00:00:E5:00:02' };
      assertHas(seen.info, { ...identity, hasDeepSleep: true, suggestedArea: 'Hall' }, 'device');
      for (const [index, [domain, [info, state]]] of rows.entries()) {
        assertHas(seen.entities[index], { type: domain, ...theirs({ ...COMMON, ...info }) }, domain);
        if (state) assertHas(seen.states[`${domain}-${domain}`], { deviceId: GARAGE, ...theirs(state) }, domain);
      }
      const got = device.commands();
      assertHas(got.pop(), { red: 1, green: 0.25, blue: 0.5, state: undefined }, 'colour');
      for (const [index, [domain, [, , command]]] of commanded.entries())
        assertHas(got[index], { deviceId: GARAGE, ...ours(command) }, domain);
    });
});
