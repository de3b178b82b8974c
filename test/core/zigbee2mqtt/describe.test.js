const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const path = require('node:path');
const { promisify } = require('node:util');
const fc = require('fast-check');
const { fromWire, toWire } = require('../../../dist/src/codecs/mapping');
const { rulesFor } = require('../../../dist/src/schema/rules');
const { normalise } = require('../../../dist/src/td/normalise');
const { affordanceHasType, thingHasType } = require('../../../dist/src/td/semantics');
const { zigbee2mqtt } = require('../../../dist/src/integrations/zigbee2mqtt');
const { describeDevice, describeGroups } = require('../../../dist/src/integrations/zigbee2mqtt/describe');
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
        ['transition', 'Transition'],
        ['scene_recall', 'Recall scene'],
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

  it('gives settings and diagnostics a category and keeps their types, but a button gets none', () => {
    const diagnostic = { category: 'diagnostic' };
    const exposes = [expose('numeric', 'power', 1, diagnostic), expose('enum', 'action', 1, diagnostic)];
    const { document } = describeDevice(zigbeeEntry('0x00158D0001020304', 'Plug', exposes), bridge);
    const { power } = document.properties;
    assert.deepEqual([power['tw:category'], power['@type']], ['diagnostic', 'InstantaneousPowerProperty']);
    assert.equal(document.events.action['tw:category'], undefined);
    assert.deepEqual(document['tw:identifiers'], ['zigbee:00158d0001020304']);
  });

  it('adds `open` only where `contact` is known to be true while open', () => {
    const names = (...exposes) => [...thingOf(exposes).properties.keys()];
    assert.deepEqual(names(binary('contact', false, true)), ['contact', 'open']);
    assert.deepEqual(names(binary('contact', 'ON', 'OFF')), ['contact']);
    const taken = thingOf([binary('contact', false, true), expose('numeric', 'open', 1)]).properties;
    assert.deepEqual([taken.get('open').schema.type, taken.get('contact').supersededBy], ['number', undefined]);
  });

  it('recalls the scenes of each endpoint, and tells equal names apart', () => {
    const scenes = [1, 2].map((id) => ({ id, name: 'Night' }));
    const endpoints = { 1: { scenes }, 2: { name: 'l2', scenes }, 3: { scenes }, 4: { scenes: [] } };
    const { actions } = normalise(describeDevice({ ...zigbeeEntry('0x01', 'Hall', []), endpoints }, bridge).document);
    assert.deepEqual(
      [...actions.values()].map(({ name, forms: [form] }) => [name, form.terms['mqv:topic'], toWire(form.mapping, 2)]),
      [
        ['scene_recall', 'z/Hall/set', { scene_recall: 2 }],
        ['scene_recall_l2', 'z/Hall/set', { scene_recall_l2: 2 }],
        ['scene_recall_3', 'z/Hall/3/set', { scene_recall: 2 }],
      ],
    );
    assert.equal(rulesFor(actions.get('scene_recall').input).coerce('Night (2)'), 2);
  });

  it('gives a group what the endpoints in it can do, and never takes a lock for a switch', () => {
    const white = (min, max, more) => expose('numeric', 'color_temp', 7, { value_min: min, value_max: max, ...more });
    const at = (endpoint, name) => ({ endpoint, property: `${name}_${endpoint}` });
    const twoGang = [
      { type: 'light', endpoint: 'l1', features: [expose('numeric', 'brightness', 7, at('l1', 'brightness'))] },
      { type: 'light', endpoint: 'l2', features: [white(250, 500, at('l2', 'color_temp'))] },
    ];
    const devices = [
      zigbeeEntry('0x01', 'Bulb', [{ type: 'light', features: [binary('state', 'ON', 'OFF'), white(153, 370)] }]),
      { ...zigbeeEntry('0x02', 'Strip', twoGang), endpoints: { 1: { name: 'l1' }, 2: { name: 'l2' } } },
      zigbeeEntry('0x03', 'Lock', [{ type: 'lock', features: [binary('state', 'LOCK', 'UNLOCK')] }]),
    ];
    const groupOf = (...members) => {
      const entry = { id: 1, members: members.map(([ieee_address, endpoint]) => ({ ieee_address, endpoint })) };
      return describeGroups([entry], devices, bridge)[0].document.properties;
    };
    const { state, color_temp, brightness } = groupOf(['0x01', 1], ['0x02', 2], ['0x99', 1]);
    assert.deepEqual([color_temp.minimum, color_temp.maximum, color_temp.unit], [153, 500, 'mired']);
    assert.deepEqual([state['@type'], brightness], ['OnOffProperty', undefined]);
    assert.equal(groupOf(['0x03', 1]).state['@type'], undefined);
  });

  it('knows its base topic by the lists of its bridge, and no other gateway by its own', () => {
    const { filters, topicOf } = zigbee2mqtt.sourceKinds[0].signs;
    const sign = (topic, value) => topicOf({ topic, payload: Buffer.from(JSON.stringify(value)), stored: true });
    assert.ok(filters.includes('+/+/bridge/devices'));
    assert.equal(sign('home/z/bridge/devices', [zigbeeEntry('0x01', 'Hall', 'light')]), 'home/z');
    assert.equal(sign('other/bridge/info', { version: 1 }), undefined);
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
