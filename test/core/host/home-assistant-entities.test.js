const assert = require('node:assert/strict');
const fc = require('fast-check');
const { deviceConfig, Topics } = require('../../../dist/src/integrations/home-assistant/device-config');
const { entitiesOf } = require('../../../dist/src/integrations/home-assistant/entities');
const { nativeEntitiesOf } = require('../../../dist/src/integrations/home-assistant/native');
const { thingInfo } = require('../../../dist/src/api/adapters/thing-info');
const { normalise } = require('../../../dist/src/td/normalise');
const { checkDeviceConfig } = require('../../devices/home-assistant');

const forms = [{ href: 'http://lamp.example.com/x' }];

/** Every payload that is made here is also held against Home Assistant's rules. */
function entitiesFor(kind, affordances) {
  const withForms = Object.entries(affordances).map(([name, members]) => [name, { forms, ...members }]);
  const thing = thingInfo(
    normalise({ title: 'Lamp', id: 'urn:example:lamp', [kind]: Object.fromEntries(withForms) }),
    'auto',
  );
  const entities = entitiesOf(thing);
  checkDeviceConfig(JSON.parse(deviceConfig(thing, entities, new Topics('homeassistant', 'n1'))));
  const { natives, others } = nativeEntitiesOf(thing);
  checkDeviceConfig(JSON.parse(deviceConfig(thing, [...natives, ...others], new Topics('homeassistant', 'n1'))));
  return entities;
}
const property = (schema, name = 'p') => entitiesFor('properties', { [name]: schema })[0];
const configOf = (...args) => JSON.parse(JSON.stringify(property(...args).config));

describe('the entities of a Thing in Home Assistant', () => {
  it('take their platform from the schema, and from whether it can be written', () => {
    const platforms = (schema) => [true, false].map((readOnly) => configOf({ ...schema, readOnly }).platform);
    assert.deepEqual(platforms({ type: 'boolean' }), ['binary_sensor', 'switch']);
    assert.deepEqual(platforms({ type: 'number' }), ['sensor', 'number']);
    assert.deepEqual(platforms({ type: 'string' }), ['sensor', 'text']);
    assert.deepEqual(platforms({ enum: [1, 2] }), ['sensor', 'select']);
    assert.deepEqual(platforms({ type: 'array' }), ['sensor', 'sensor']);
    assert.equal(property({ type: 'string', writeOnly: true }).toState, undefined);
    assert.equal(property({ forms: [{ ...forms[0], contentType: 'image/jpeg' }] }), undefined);
  });

  it('spell units and classes as Home Assistant does', () => {
    const cases = [
      ['degree celsius', 'x', '°C', 'temperature'],
      ['om:degree_Celsius', 'x', '°C', 'temperature'],
      ['http://qudt.org/vocab/unit/DEG_F', 'x', '°F', 'temperature'],
      ['kelvin', 'ColorTemperatureProperty', 'K', undefined],
      ['percent', 'iot:Humidity', '%', 'humidity'],
      ['%', 'battery_level', '%', 'battery'],
      ['percent', 'brightness', '%', undefined],
      ['watts', 'x', 'W', 'power'],
      ['mW', 'x', 'mW', 'power'],
      ['MW', 'x', 'MW', 'power'],
      ['unit:KiloW-HR', 'x', 'kWh', 'energy'],
      ['\u00b5g/m³', 'PM2.5', '\u03bcg/m³', 'pm25'],
      ['ppm', 'CO2', 'ppm', 'carbon_dioxide'],
      ['lux', 'x', 'lx', 'illuminance'],
      ['m/s', 'windSpeed', 'm/s', 'wind_speed'],
      ['seconds', 'x', 's', 'duration'],
      ['mired', 'color_temperature', 'mired', undefined],
      ['constructor', 'x', 'constructor', undefined],
    ];
    for (const [given, name, ...expected] of cases) {
      const config = configOf({ type: 'number', unit: given, readOnly: true }, name);
      const { unit_of_measurement: unit, device_class: deviceClass } = config;
      assert.deepEqual([unit, deviceClass], expected, given);
    }
    assert.equal(configOf({ type: 'number', readOnly: true }).state_class, 'measurement');
    assert.equal(configOf({ type: 'number', unit: 'kWh', readOnly: true }).state_class, 'total_increasing');
    assert.equal(configOf({ type: 'boolean', '@type': 'MotionProperty', readOnly: true }).device_class, 'motion');
  });

  it('give a number bounds that hold every value', () => {
    const range = (schema) => ['min', 'max', 'step', 'mode'].map((key) => configOf(schema)[key]);
    assert.deepEqual(range({ type: 'integer', minimum: 0, maximum: 254 }), [0, 254, 1, 'auto']);
    assert.deepEqual(range({ type: 'number' }), [-1e9, 1e9, 0.1, 'box']);
    assert.deepEqual(range({ type: 'number', exclusiveMinimum: 0, maximum: 1, multipleOf: 1e-6 }), [
      0.001,
      1,
      0.001,
      'auto',
    ]);
    assert.equal(configOf({ type: 'number', minimum: 1, maximum: 1 }).platform, 'sensor');
    for (const payload of ['', ' ', 'NaN', '0x10', '1.2.3']) {
      assert.throws(() => property({ type: 'number' }).fromCommand(payload), { code: 'invalid-input' });
    }
  });

  it('show choices by label, and keep them apart', () => {
    const oneOf = [
      { const: 0, title: 'None' },
      { const: 1, title: 'Low' },
      { const: 2, title: 'Low' },
    ];
    const { config, toState, fromCommand } = property({ type: 'integer', oneOf });
    assert.deepEqual(config.options, ['(None)', 'Low', 'Low (3)']);
    assert.deepEqual(config.options.map(fromCommand), [0, 1, 2]);
    assert.deepEqual([toState(2), toState(9)], ['Low (3)', 'None']);
  });

  it('make a button of an action that needs no choice, and a control of one that takes a value', () => {
    const object = (member) => ({ input: { type: 'object', properties: { n: member }, required: ['n'] } });
    const entities = entitiesFor('actions', {
      plain: {},
      preset: object({ type: 'integer', default: 3 }),
      open: object({ type: 'integer' }),
      fade: { input: { type: 'integer', minimum: 0, maximum: 9 } },
    });
    assert.deepEqual(
      entities.flatMap(({ name, config }) => [name, config.platform]),
      ['plain', 'button', 'preset', 'button', 'fade', 'number'],
    );
    assert.deepEqual(entities[1].fromCommand('PRESS'), { n: 3 });
  });

  it('type an event by its choices, or else by its name', () => {
    const [button, alarm] = entitiesFor('events', { action: { data: { enum: ['single', 'double'] } }, alarm: {} });
    assert.deepEqual(JSON.parse(button.toState('double')), { event_type: 'double', data: 'double' });
    assert.deepEqual(JSON.parse(alarm.toState({ event_type: 'x', zone: 2 })), { event_type: 'alarm', zone: 2 });
  });

  it('are acceptable for any names and schemas', () => {
    const keyword = fc.oneof(fc.double(), fc.integer({ min: -5, max: 500 }), fc.string());
    const type = fc.constantFrom('boolean', 'number', 'integer', 'string', 'object', 'array');
    const unit = fc.oneof(fc.string(), fc.constantFrom('°C', '%', 'kWh', 'm3', 'ppm', 'dB'));
    const bounds = { minimum: keyword, maximum: keyword, multipleOf: keyword, minLength: keyword, maxLength: keyword };
    const members = { type, unit, readOnly: fc.boolean(), enum: fc.array(fc.jsonValue({ maxDepth: 1 })), ...bounds };
    const names = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.constantFrom('__proto__', 'a/b', 'a b', 'a_b', 'gas', 'co'),
    );
    fc.assert(
      fc.property(fc.dictionary(names, fc.record(members, { requiredKeys: [] }), { minKeys: 1 }), (properties) => {
        const keys = entitiesFor('properties', properties).map(({ key }) => key);
        assert.equal(new Set(keys).size, Object.keys(properties).length);
      }),
      { seed: 6, numRuns: 150 },
    );
  });
});

describe('the native entities of a Thing', () => {
  const typed = (type, members) => ({ '@type': `${type}Property`, ...members });
  const on = typed('OnOff', { type: 'boolean' });
  const percent = { type: 'number', unit: 'percent', minimum: 0, maximum: 100 };
  const setpoint = typed('TargetTemperature', { type: 'number', unit: 'degree celsius' });
  const at = (resource, members) => ({ ...members, forms: [{ ...forms[0], 'tw:resource': resource }] });

  /** Each entity as its platform and the keys of the properties that it shows. */
  function shapeOf(types, properties, actions = {}) {
    const withForms = (all) => Object.fromEntries(Object.entries(all).map(([key, each]) => [key, { forms, ...each }]));
    const document = { title: 'T', '@type': types, properties: withForms(properties), actions: withForms(actions) };
    const thing = thingInfo(normalise(document), 'auto');
    const { natives, others } = nativeEntitiesOf(thing);
    checkDeviceConfig(JSON.parse(deviceConfig(thing, [...natives, ...others], new Topics('homeassistant', 'n1'))));
    return [
      ...natives.map(({ config, sources }) => [config.platform, ...sources.map(({ name }) => name)].join(' ')),
      ...others.map(({ config, affordance }) => `${config.platform} ${affordance.name}`),
    ];
  }

  it('go by resource where the keys mislead', () => {
    const properties = {
      on: at('plug', on),
      on_2: at('lamp', on),
      brightness: at('lamp', typed('Brightness', percent)),
    };
    assert.deepEqual(shapeOf(['Light'], properties), ['light on_2 brightness', 'switch on']);
  });

  it('take no relay for a light or a fan without a sign of it', () => {
    assert.deepEqual(shapeOf(['Light'], { a: on, b: on }), ['switch a', 'switch b']);
    assert.deepEqual(shapeOf([], { on, speed: percent }), ['switch on', 'number speed']);
    const both = { lightOn: on, fanOn: on, fanSpeed: percent };
    assert.deepEqual(shapeOf(['Fan', 'Light'], both), ['fan fanOn fanSpeed', 'light lightOn']);
  });

  it('go by the member of a form, since a key may hold any name', () => {
    const part = (resource, member, members) => ({
      ...members,
      forms: [{ ...forms[0], 'tw:resource': resource, 'tw:member': member }],
    });
    const properties = { tilt_window: part('cover/1', 'position', percent), tap: part('valve/1', 'position', percent) };
    const actions = Object.fromEntries(['open', 'close'].map((verb) => [`tap_${verb}`, part('valve/1', verb)]));
    const expected = ['cover tilt_window', 'number tap', 'button tap_open', 'button tap_close'];
    assert.deepEqual(shapeOf(['Cover'], properties, actions), expected);
  });

  it('take the speeds of a fan from an enumeration', () => {
    const properties = { on, fanOn: on, fanSpeed: { enum: ['off', 'low', 'medium', 'high'] } };
    assert.deepEqual(shapeOf(['Fan', 'Light'], properties), ['fan fanOn fanSpeed', 'light on']);
  });

  it('leave a brightness of unknown scale a number', () => {
    const properties = { on, level: typed('Brightness', { type: 'number' }) };
    assert.deepEqual(shapeOf(['Light'], properties), ['light on', 'number level']);
  });

  it('make one thermostat of the setpoints for heating and cooling', () => {
    const pair = { coolingTargetTemperature: setpoint, heatingTargetTemperature: setpoint };
    assert.deepEqual(shapeOf([], pair), ['climate heatingTargetTemperature coolingTargetTemperature']);
    assert.deepEqual(shapeOf([], { hall: setpoint, attic: setpoint }), ['climate hall', 'climate attic']);
  });

  it('make a cover of a position or of its actions alone, and none of a valve', () => {
    assert.deepEqual(shapeOf(['Cover'], { position: percent, favorite_position: percent }), [
      'cover position',
      'number favorite_position',
    ]);
    const actions = { open: {}, close: {}, openTilt: {}, closeTilt: {} };
    assert.deepEqual(shapeOf(['Cover'], {}, actions), ['cover', 'button openTilt', 'button closeTilt']);
    assert.deepEqual(shapeOf(['Thermostat'], { position: percent }), ['number position']);
  });

  it('make a lock of every boolean that opens a door, and of no other', () => {
    const flag = { type: 'boolean' };
    assert.deepEqual(shapeOf([], { locked: flag, child_lock: flag }), ['lock locked', 'switch child_lock']);
    assert.deepEqual(shapeOf([], { bolt: typed('Locked', flag) }), ['lock bolt']);
    assert.deepEqual(shapeOf(['Lock'], { doorLocked: on, keypadLocked: flag }), [
      'lock doorLocked',
      'switch keypadLocked',
    ]);
    assert.deepEqual(shapeOf(['Lock'], { locked: { ...flag, readOnly: true } }), ['binary_sensor locked']);
  });
});
