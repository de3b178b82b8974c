const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const path = require('node:path');
const { promisify } = require('node:util');
const fc = require('fast-check');
const { fromWire, toWire } = require('../../../dist/src/codecs/mapping');
const { rulesFor } = require('../../../dist/src/schema/rules');
const { normalise } = require('../../../dist/src/td/normalise');
const { affordanceHasType, thingHasType } = require('../../../dist/src/td/semantics');
const { describeDevice } = require('../../../dist/src/integrations/zigbee2mqtt/describe');
const { zigbeeEntry } = require('../../devices/zigbee2mqtt');
const { node22 } = require('../../support/node-red');

const bridge = { href: 'mqtt://broker.local:1883', baseTopic: 'z', needsLogin: false };
const thingOf = (exposes) => normalise(describeDevice(zigbeeEntry('0x01', 'Hall', exposes), bridge).document);
const propertyOf = (expose) => [...thingOf([expose]).properties.values()][0];
const expose = (type, name, access, more) => ({ type, name, property: name, access, ...more });
const binary = (name, on, off, more) => expose('binary', name, 7, { value_on: on, value_off: off, ...more });

describe('a zigbee2mqtt device as a TD', () => {
  it('has a form for each thing that its access bits allow', () => {
    const offered = (access) => {
      const { forms, readOnly, writeOnly } = propertyOf(expose('numeric', 'level', access));
      const topics = forms.flatMap(({ terms }) => [terms['mqv:filter'], terms['tw:prompt']?.topic, terms['mqv:topic']]);
      return [readOnly, writeOnly, ...topics.filter(Boolean)];
    };
    assert.deepEqual(offered(1), [true, false, 'z/Hall']);
    assert.deepEqual(offered(2), [false, true, 'z/Hall/set']);
    assert.deepEqual(offered(7), [false, false, 'z/Hall', 'z/Hall/get', 'z/Hall/set']);
    assert.equal(thingOf([expose('numeric', 'level', 0)]).properties.size, 0);
  });

  it('makes a binary a boolean, inside a composite too', () => {
    const { mapping } = propertyOf(binary('child_lock', 'LOCK', 'UNLOCK')).forms[0];
    assert.deepEqual(toWire(mapping, true), { child_lock: 'LOCK' });
    assert.equal(fromWire(mapping, { child_lock: 'UNLOCK' }), false);
    const composite = propertyOf(expose('composite', 'mode', 7, { features: [binary('a/b', 1, 0)] }));
    assert.equal(composite.schema.properties['a/b'].type, 'boolean');
    assert.deepEqual(toWire(composite.forms[1].mapping, { 'a/b': true, c: true }), { mode: { 'a/b': 1, c: true } });
  });

  it('keeps units and ranges, and lets a preset outside the range be written', () => {
    const presets = [{ name: 'previous', value: 65535 }];
    const range = { unit: 'mired', value_min: 153, value_max: 500, presets };
    const { schema, unit } = propertyOf(expose('numeric', 'color_temp_startup', 7, range));
    const accepted = [152, 153, 500, 501, 65535].filter((value) => !rulesFor(schema).checkOutgoing(value));
    assert.deepEqual([unit, accepted], ['mired', [153, 500, 65535]]);
  });

  it('keys endpoints by their property, and merges the two colour spaces of a light', () => {
    const at = (name, more) => ({ property: `${name}_l1`, endpoint: 'l1', ...more });
    const colour = (name, members) =>
      expose('composite', name, 7, at('color', { features: members.map((key) => expose('numeric', key, 7, at(key))) }));
    const features = [
      binary('state', 'ON', 'OFF', at('state')),
      colour('color_xy', ['x', 'y']),
      colour('color_hs', ['hue']),
    ];
    const { properties } = thingOf([{ type: 'light', features }]);
    assert.deepEqual(
      [...properties.values()].map(({ name, title }) => [name, title]),
      [
        ['state_l1', 'State (l1)'],
        ['color_l1', 'Color (l1)'],
      ],
    );
    assert.deepEqual(Object.keys(properties.get('color_l1').schema.properties), ['x', 'y', 'hue']);
  });

  it('gives capability types, and never takes a lock or a setting for a switch', () => {
    const light = thingOf('light');
    assert.ok(thingHasType(light, 'Light') && thingHasType(light, 'https://webthings.io/schemas/Light'));
    assert.ok(affordanceHasType(light, light.properties.get('state'), 'OnOffProperty'));
    assert.ok(affordanceHasType(light, light.properties.get('brightness'), 'BrightnessProperty'));
    assert.deepEqual(propertyOf({ type: 'lock', features: [binary('state', 'LOCK', 'UNLOCK')] }).types, []);
    const setting = binary('state', 'ON', 'OFF', { property: 'window_detection' });
    assert.deepEqual(propertyOf({ type: 'switch', features: [setting] }).types, []);
  });

  it('makes `action` an event, with any text where its values have a star', () => {
    const { events, properties } = thingOf('button');
    assert.deepEqual([events.get('action').data.enum, properties.size], [['single', 'double'], 0]);
    const scenes = thingOf([expose('enum', 'action', 1, { values: ['on', 'recall_*'] })]);
    assert.deepEqual(scenes.events.get('action').data, { type: 'string' });
  });

  it('passes over the coordinator and a device without a definition', () => {
    const entry = zigbeeEntry('0x01', 'New', 'light');
    assert.equal(describeDevice({ ...entry, type: 'Coordinator' }, bridge), undefined);
    assert.equal(describeDevice({ ...entry, definition: null }, bridge), undefined);
  });

  it('loads whatever an external converter exposes', () => {
    const { anyExpose } = fc.letrec((tie) => ({
      anyExpose: fc.record(
        {
          type: fc.constantFrom('binary', 'numeric', 'enum', 'text', 'composite', 'list', 'light', 7),
          ...Object.fromEntries(
            ['name', 'property'].map((key) => [key, fc.constantFrom('a', 'action', '__proto__', '', 1)]),
          ),
          ...Object.fromEntries(
            ['access', 'values', 'presets', 'value_on', 'value_min'].map((key) => [key, fc.jsonValue({ maxDepth: 1 })]),
          ),
          features: fc.oneof({ maxDepth: 2 }, fc.constant(null), fc.array(tie('anyExpose'), { maxLength: 3 })),
        },
        { requiredKeys: [] },
      ),
    }));
    const isUsable = (exposes) =>
      [...thingOf(exposes).properties.values()].every(({ problem }) => problem === undefined);
    fc.assert(fc.property(fc.array(anyExpose, { maxLength: 4 }), isUsable), { seed: 15, numRuns: 200 });
  });

  it('passes the checker for every definition in zigbee-herdsman-converters @slow', async function () {
    this.timeout(300000);
    const { stdout } = await promisify(execFile)(node22, [path.join(__dirname, 'check-definitions.js')]);
    const { checked, faults } = JSON.parse(stdout);
    assert.deepEqual(faults, []);
    assert.ok(checked > 4000, `only ${checked} definitions`);
  });
});
