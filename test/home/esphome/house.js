// A made-up device with an entity of every domain, and what the tests of ESPHome share.
const { entity } = require('../../../dist/demo/home/esphome/firmware');
const { domains } = require('../../../dist/src/integrations/esphome/entities');
const { deviceInfoResponse } = require('../../../dist/src/integrations/esphome/wire/messages');

const PSK = Buffer.alloc(32, 'thingwire').toString('base64');
const THING = 'urn:thingwire:esphome:020000e50002';
const GARAGE = 0xbeef;

const domainOf = (name) => domains.find((domain) => domain.name === name);
const of = (domain, info, state) => entity(domainOf(domain), info, state);

const firmwareOf = (entities, { apiMinor = 14, ...info } = {}) => ({
  apiMinor,
  info: deviceInfoResponse.encode({
    name: 'house',
    friendlyName: 'House',
    mac: '02:00:00:E5:00:02',
    version: '2026.4.0',
    subDevices: [{ id: GARAGE, name: 'Garage' }],
    ...info,
  }),
  messages: entities.flat(),
});

const ENTITIES = [
  of('sensor', { name: 'Power', unit: 'kW', decimals: 2, deviceClass: 'power' }, { state: 1.2345 }),
  of('sensor', { name: 'Never' }, { state: NaN, isMissing: true }),
  of('binary_sensor', { name: 'Window', deviceClass: 'window' }, { state: true }),
  of('text_sensor', { name: 'Address', category: 2 }, { state: 'upstairs' }),
  of('switch', { name: 'Relay' }, { state: false }),
  of('switch', { name: 'Relay', deviceId: GARAGE }, { state: true }),
  of(
    'light',
    { name: 'Bulb', modes: [35, 11], minMireds: 153, maxMireds: 500, effects: ['None', 'Rainbow'] },
    { state: true, brightness: 0.5, mode: 35, colorBrightness: 1, red: 1, green: 0.5, mireds: 250, effect: 'None' },
  ),
  of(
    'fan',
    { name: 'Fan', hasSpeed: true, speeds: 3, hasOscillation: true, hasDirection: true, presets: ['Breeze'] },
    { state: true, speed: 2, direction: 1 },
  ),
  of('cover', { name: 'Blind', hasPosition: true, hasTilt: true, canStop: true }, { position: 0.3, tilt: 0.7 }),
  of('valve', { name: 'Tap', hasPosition: true, canStop: true }, { position: 0.25, operation: 2 }),
  of(
    'climate',
    {
      name: 'Heat pump',
      features: 1 | 8 | 16 | 32,
      modes: [0, 2, 3],
      minTemperature: 10,
      maxTemperature: 30,
      minHumidity: 30,
      maxHumidity: 70,
      fanModes: [2, 3],
      customFanModes: ['Turbo'],
      swingModes: [0, 2],
      presets: [0, 5],
      customPresets: ['Holiday'],
    },
    { mode: 3, temperature: 19.3, target: 21.5, action: 3, fanMode: 2, preset: 5, humidity: 48, targetHumidity: 50 },
  ),
  of('lock', { name: 'Gate', canOpen: true }, { state: 1 }),
  of('number', { name: 'Offset', min: -1, max: 1, step: 0.1, unit: 'K', category: 1 }, { state: 0.3 }),
  of('select', { name: 'Scene', options: ['Day', 'Night'] }, { state: 'Day' }),
  of('text', { name: 'Note', maxLength: 5 }, { state: 'hi' }),
  of('button', { name: 'Chime' }),
  of('event', { name: 'Rocker', types: ['single', 'double', 'triple'] }),
  of('action', {
    name: 'say',
    args: [
      { name: 'what', type: 3 },
      { name: 'pitches', type: 5 },
    ],
  }),
];

module.exports = { domainOf, ENTITIES, firmwareOf, GARAGE, of, PSK, THING };
