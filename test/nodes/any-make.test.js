const assert = require('node:assert/strict');
const { registerIntegration } = require('../../dist/src/api/register');
const { standardScale } = require('../../dist/src/support/standard-scales');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { eventStream, noContent, useDevices } = require('../support/routes');
const { until } = require('../support/wait');

const brightness = (schema) => ({ '@type': 'BrightnessProperty', type: 'integer', ...schema });
const warmth = (schema) => ({ '@type': 'ColorTemperatureProperty', type: 'integer', ...schema });
const power = (schema) => ({ '@type': 'OnOffProperty', type: 'boolean', ...schema });
const ZIGBEE = {
  on: power(),
  level: brightness({ type: 'number', minimum: 0, maximum: 254 }),
  white: warmth({ type: 'number', unit: 'mired', minimum: 153, maximum: 454 }),
};
const standard = { standardUnits: true };
const byType = { affordanceType: 'semantic' };

describe('fields for flows that serve any make', () => {
  const flow = useFlow();
  const serve = useDevices();
  let unregister;
  afterEach(() => (unregister = void unregister?.()));

  /** An HTTP device that holds `state`, and its TD. */
  async function lamp(schemas, state = {}) {
    const routes = {};
    const streams = {};
    for (const name of Object.keys(schemas)) {
      routes[`GET /${name}`] = (_request, response) => response.json(state[name]);
      routes[`PUT /${name}`] = (request, response) => {
        state[name] = JSON.parse(request.body);
        noContent(request, response);
      };
      routes[`GET /${name}/stream`] = streams[name] = eventStream();
    }
    const device = await serve(routes);
    const withForms = ([name, schema]) => {
      const stream = { href: `/${name}/stream`, op: 'observeproperty', subprotocol: 'sse' };
      return [name, { ...schema, observable: true, forms: [{ href: `/${name}` }, stream] }];
    };
    const description = { base: device.url, properties: Object.fromEntries(Object.entries(schemas).map(withForms)) };
    return { state, streams, device, description, thing: thingNode(description) };
  }

  /** A source whose Things the test sets through its context. */
  function source(id) {
    const at = { node: { id, type: 'wot-source', kind: 'listed', url: 'http://127.0.0.1:1' } };
    const start = (context) => void (at.context = context).ready();
    const sourceKinds = [{ name: 'listed', label: 'Listed', address: 'url', start }];
    unregister = registerIntegration({ name: 'listed', apiVersion: 1, sourceKinds });
    return at;
  }

  describe('standardUnits', () => {
    // Each pair is a value in the flow and the level on the device.
    const cases = {
      '0 to 254': [ZIGBEE.level, 'percent', [0, 0], [1, 3], [50, 127], [100, 254]],
      '1 to 254': [brightness({ minimum: 1, maximum: 254 }), 'percent', [1, 4], [50, 128], [100, 254]],
      'a fraction': [brightness({ type: 'number', minimum: 0, maximum: 1 }), 'percent', [7, 0.07], [100, 1]],
      'listed levels': [brightness({ enum: [0, 2, 4] }), 'percent', [0, 0], [50, 2], [100, 4]],
      percent: [brightness({ type: 'number', unit: '%' }), 'percent', [0, 0], [33.5, 33.5]],
      mireds: [ZIGBEE.white, 'kelvin', [2203, 454], [2700, 370], [3000, 333], [6500, 154], [6536, 153]],
      kelvin: [warmth({ unit: 'K', minimum: 2000, maximum: 6500 }), 'kelvin', [2701, 2701]],
    };
    for (const [title, [schema, unit, ...pairs]] of Object.entries(cases)) {
      it(`writes and reads back a property in ${title}`, async () => {
        const { thing, state } = await lamp({ value: schema });
        await flow.deploy([thing, node('write', 'value', standard), node('read', 'value', standard)]);
        for (const [value, level] of pairs) {
          const written = await flow.ask('write', { payload: value });
          assert.deepEqual([state.value, written.payload, written.wot.unit], [level, value, unit]);
          const { payload, wot } = await flow.ask('read');
          assert.deepEqual([payload, wot.unit, wot.invalid], [value, unit, undefined]);
        }
      });
    }

    it('keeps every whole percent, and never takes a glow for darkness', () => {
      for (const [minimum, maximum] of [0, 1, 10].flatMap((least) => [254, 255, 1000].map((most) => [least, most]))) {
        const scale = standardScale('percent', { minimum, maximum, step: 1 });
        for (let percent = 1; percent <= 100; percent++)
          assert.equal(scale.fromDevice(scale.toDevice(percent)), percent);
        assert.deepEqual([scale.toDevice(0), scale.toDevice(100)], [minimum, maximum]);
        assert.deepEqual([scale.fromDevice(0), scale.fromDevice(minimum || 1)], [0, 1]);
      }
      assert.equal(standardScale('percent', { minimum: 0, maximum: 5, step: 1 }).toDevice(1), 1);
    });

    it('leaves a node without the field on the scale of the device', async () => {
      const { thing, state } = await lamp(ZIGBEE, { white: 370 });
      await flow.deploy([thing, node('write', 'BrightnessProperty', byType), node('read', 'white')]);
      await flow.ask('write', { payload: 200 });
      const { payload, wot } = await flow.ask('read');
      assert.deepEqual([state.level, payload, wot.unit], [200, 370, 'mired']);
    });

    it('takes numeric text, a constant, and the warmest white that the box promises', async () => {
      const { thing, state } = await lamp(ZIGBEE);
      const fixed = node('write', 'level', { ...standard, id: 'fixed', valueType: 'num', value: '25' });
      await flow.deploy([thing, node('write', 'white', { standardUnits: 'true' }), fixed]);
      await flow.ask('write', { payload: ' 2200' });
      await flow.ask('fixed');
      assert.deepEqual(state, { white: 454, level: 64 });
    });

    it("refuses bad input in the user's units, and sends nothing", async () => {
      const { thing, device } = await lamp(ZIGBEE);
      await flow.deploy([thing, node('write', '', { ...standard, affordanceType: 'msg' })]);
      const refusal = async (topic, payload) => {
        const { error } = await flow.ask('write', { topic, payload });
        assert.equal(error.code, 'invalid-input');
        return error.message;
      };
      for (const bad of [101, -1, '200', '', 'bright', null, true, NaN, {}])
        assert.match(await refusal('level', bad), /must be a number from 0 to 100 percent, not /);
      for (const bad of [370, 0, -2700, 2100, 7000])
        assert.match(await refusal('white', bad), /must be a number from 2203 to 6536 kelvin, not /);
      assert.match(await refusal(['on', 'level'], { on: true, level: 254 }), /"level": .* 0 to 100 percent, not 254/);
      assert.deepEqual(device.asked(), []);
    });

    it('converts several and all properties, and leaves the message as it came', async () => {
      const { thing, state } = await lamp(ZIGBEE);
      const all = { ...standard, affordanceType: 'all' };
      const some = node('write', ['on', 'level'], { ...standard, affordanceType: 'names', id: 'some' });
      await flow.deploy([thing, node('write', '', all), node('read', '', all), some]);
      const scene = { on: true, level: 40, white: 4000 };
      assert.deepEqual((await flow.ask('write', { payload: { ...scene } })).payload, scene);
      assert.deepEqual(state, { on: true, level: 102, white: 250 });
      assert.deepEqual((await flow.ask('read')).payload, scene);
      await flow.ask('some', { payload: '{"level": "100", "white": 1}' });
      assert.deepEqual(state, { on: true, level: 254, white: 250 });
    });

    it('finds a range among presets, takes their labels, and gives null for no temperature', async () => {
      const oneOf = [
        { type: 'number', minimum: 150, maximum: 500 },
        { const: 65535, title: 'previous' },
      ];
      const { thing, state } = await lamp({ white: warmth({ type: 'number', unit: 'mired', oneOf }) });
      await flow.deploy([thing, node('write', 'white', standard), node('read', 'white', standard)]);
      assert.match((await flow.ask('write', { payload: 1900 })).error.message, /from 2000 to 6667 kelvin/);
      await flow.ask('write', { payload: 'previous' });
      const { payload, wot } = await flow.ask('read');
      assert.deepEqual([state.white, payload, wot.label], [65535, null, 'previous']);
    });

    it('observes in standard units beside a node that does not, and records the level', async () => {
      const { thing, streams } = await lamp(ZIGBEE, { level: 127 });
      const own = node('observe', 'level', { id: 'own' });
      await flow.deploy([thing, node('observe', 'level', { ...standard, keep: 5 }), own, node('history', 'level')]);
      await Promise.all([flow.untilSent('observe', 1), flow.untilSent('own', 1)]);
      await until(() => streams.level.streams.size > 0);
      for (const level of [1, null, 300]) streams.level.emit(level);
      assert.deepEqual(await flow.untilSent('observe', 4), [50, 1, null, 118]);
      assert.deepEqual(await flow.untilSent('own', 4), [127, 1, null, 300]);
      assert.deepEqual([flow.sent('observe')[0].wot.unit, flow.sent('own')[0].wot.unit], ['percent', undefined]);
      assert.match(flow.sent('observe')[3].wot.invalid, /^on the device's own scale, .*254/);
      assert.equal((await flow.ask('history')).payload[0].data, 127);
    });

    it('fails where a scale cannot be known', async () => {
      const unknown = {
        open: brightness(),
        odd: brightness({ unit: 'percent', maximum: 255 }),
        word: brightness({ type: 'string' }),
        bare: warmth({ minimum: 0, maximum: 1000 }),
      };
      const values = { on: true, open: 5, odd: 5, word: 'dim', bare: 5 };
      const { thing, state, streams } = await lamp({ on: power(), ...unknown }, { ...values });
      const all = { ...standard, affordanceType: 'all' };
      await flow.deploy([
        thing,
        ...['write', 'read'].map((verb) => node(verb, '', { ...standard, affordanceType: 'msg' })),
        node('read', '', { ...all, id: 'all' }),
        node('read', '', { ...all, id: 'partial', partial: true }),
        node('observe', ['open', 'on'], { ...standard, affordanceType: 'names' }),
      ]);
      for (const topic of Object.keys(unknown)) {
        for (const verb of ['write', 'read']) {
          const { error } = await flow.ask(verb, { topic, payload: 50 });
          assert.equal(error.code, 'invalid-td');
          assert.match(
            error.message,
            /cannot be converted to or from (percent|kelvin), since .*turn off standardUnits/,
          );
        }
      }
      assert.deepEqual(state, values);
      assert.equal((await flow.ask('all')).error.code, 'invalid-td');
      const { payload, wot } = await flow.ask('partial');
      assert.deepEqual([payload, wot.affordance, wot.failed], [{ on: true }, ['on'], Object.keys(unknown)]);

      await flow.untilSent('observe', 1);
      await until(() => streams.open.streams.size > 0 && streams.on.streams.size > 0);
      streams.open.emit(6);
      streams.on.emit(false);
      assert.deepEqual(await flow.untilSent('observe', 2), [true, false]);
      assert.deepEqual([flow.errors('observe').length, flow.statuses('observe').at(-1).fill], [1, 'red']);
    });

    it('dims each Thing that msg.thing names on its own scale', async () => {
      const listed = source('dimmed');
      const lamps = [await lamp(ZIGBEE), await lamp({ bri: brightness({ minimum: 0, maximum: 1000 }) })];
      await flow.deploy([listed.node, node('write', 'BrightnessProperty', { ...standard, ...byType, thing: '' })]);
      await until(() => listed.context);
      for (const [index, { description }] of lamps.entries()) {
        listed.context.found(String(index), td({ ...description, id: `urn:lamp:${index}` }), { isGroup: true });
        await flow.ask('write', { thing: `urn:lamp:${index}`, payload: 30 });
      }
      assert.deepEqual([lamps[0].state, lamps[1].state], [{ level: 76 }, { bri: 300 }]);
    });
  });

  describe('everyMatch', () => {
    const relay = {
      led: power({ 'tw:category': 'config' }),
      input: power({ readOnly: true }),
      one: power(),
      two: power(),
    };

    it('writes every channel, but no setting', async () => {
      const { thing, state } = await lamp(relay);
      await flow.deploy([thing, node('write', 'OnOffProperty', { ...byType, everyMatch: true })]);
      const { payload, wot } = await flow.ask('write', { payload: false });
      assert.deepEqual([state, payload, wot.affordance], [{ one: false, two: false }, false, ['one', 'two']]);
    });

    it('converts for each channel', async () => {
      const { thing, state } = await lamp({ a: ZIGBEE.level, b: brightness({ unit: 'percent' }) });
      await flow.deploy([thing, node('write', 'BrightnessProperty', { ...byType, ...standard, everyMatch: true })]);
      await flow.ask('write', { payload: 50 });
      assert.deepEqual(state, { a: 127, b: 50 });
    });

    it('writes only the first where a saved flow has it off', async () => {
      const { device, state } = await lamp({ a: ZIGBEE.level, b: ZIGBEE.level }, { a: 254 });
      const saved = require('../fixtures/home-fields/flows.json').filter(({ id }) => /^(dimmer|read|write)$/.test(id));
      await flow.deploy(saved.map((each) => ({ ...each, base: device.url, wires: [['sink']] })));
      await flow.ask('write', { payload: 50 });
      assert.deepEqual([state, (await flow.ask('read')).payload], [{ a: 127 }, 50]);
    });

    it('refuses a Thing whose only match is a setting', async () => {
      const { thing, state } = await lamp({ led: relay.led });
      await flow.deploy([thing, node('write', 'OnOffProperty', { ...byType, everyMatch: true })]);
      assert.match((await flow.ask('write', { payload: false })).error.message, /other than settings and diagnostics/);
      assert.deepEqual(state, {});
    });

    it('leaves an old node its first match, while a new one passes over settings', async () => {
      const { thing, state } = await lamp(relay, { input: true });
      const fresh = node('read', 'OnOffProperty', { ...byType, ...standard });
      await flow.deploy([thing, node('write', 'OnOffProperty', byType), fresh]);
      await flow.ask('write', { payload: false });
      assert.deepEqual([state, (await flow.ask('read')).topic], [{ input: true, led: false }, 'input']);
    });
  });

  it('reports no outage of a Thing that sleeps', async () => {
    const { device, description } = await lamp({ on: power() });
    await device.stop();
    const sleeper = thingNode({ ...description, id: 'urn:sleeper', 'tw:sleeps': true }, { id: 'sleeper' });
    const watchers = [node('observe', 'on'), node('observe', 'on', { id: 'quiet', thing: 'sleeper' })];
    await flow.deploy([thingNode(description), sleeper, ...watchers]);
    await flow.untilStatus('quiet', 'asleep');
    await until(() => flow.errors('observe').length > 0, 'the outage of the other');
    assert.deepEqual(flow.errors('quiet'), []);
  });

  describe('everyKind', () => {
    it('hides from an old node what needs it, for as long as it does, and tells of sleepers', async () => {
      const listed = source('kinds');
      const discover = (id, fields) => ({ id, type: 'wot-discover', source: 'kinds', ...fields });
      const changes = (id) => flow.sent(id).map(({ change, thing }) => `${change} ${thing}`);
      await flow.deploy([
        listed.node,
        discover('old'),
        discover('new', { everyKind: true }),
        discover('oldList', { mode: 'list' }),
        discover('newList', { mode: 'list', everyKind: true }),
      ]);
      await until(() => listed.context && flow.statuses('new').length > 0);
      const found = (id, details) => listed.context.found(id, td({ id, properties: {} }), details);
      found('urn:group', { isGroup: true });
      found('urn:sensor', { available: false, asleep: true });
      await flow.untilSent('new', 2);
      for (const id of ['oldList', 'newList']) await flow.ask(id);
      await flow.untilSent('newList', 2);
      const states = (id) => flow.sent(id).map(({ thing, available, asleep }) => [thing, available, asleep]);
      assert.deepEqual(states('oldList'), [['urn:sensor', false, true]]);
      assert.deepEqual(states('newList'), [['urn:group', undefined, undefined], ...states('oldList')]);

      found('urn:group', {});
      await flow.untilSent('new', 3);
      found('urn:group', { isGroup: true });
      await flow.untilSent('new', 4);
      assert.deepEqual(changes('old'), ['added urn:sensor', 'added urn:group', 'removed urn:group']);
      assert.deepEqual(changes('new').slice(2), ['updated urn:group', 'updated urn:group']);
    });
  });
});
