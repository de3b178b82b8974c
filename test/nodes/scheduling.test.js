// What a device receives when several nodes and Things use it.
const assert = require('node:assert/strict');
const { ModbusDevice } = require('../devices/modbus-device');
const { node, thingNode, useFlow } = require('../support/flow');
const { eventStream, noContent, useDevices } = require('../support/routes');
const { useServers } = require('../support/servers');
const { sleep, until } = require('../support/wait');

const range = (count) => Array.from({ length: count }, (_, index) => index);
const propertiesOf = (count, property) =>
  Object.fromEntries(range(count).map((index) => [`p${index}`, property(index)]));

describe('requests to one address', () => {
  const flow = useFlow();
  const serve = useDevices();
  const keep = useServers();
  const level = { type: 'integer', forms: [{ href: '/level' }] };
  const register = (href, members) => ({ type: 'integer', forms: [{ href }], ...members });

  /** Notes the ms between each reply and the next request. One that overlaps another gives -1. */
  function gapRecorder() {
    let [inFlight, repliedAt] = [0, -Infinity];
    const record = async (reply) => {
      record.gaps.push(inFlight++ > 0 ? -1 : performance.now() - repliedAt);
      await sleep(5);
      inFlight--;
      repliedAt = performance.now();
      reply();
    };
    record.gaps = [];
    record.shorterThan = (ms) => record.gaps.filter((gap) => gap < ms);
    return record;
  }

  describe('with a pause', () => {
    it('keep the longest one of all Things there, also for a TD, a subscription and its first value', async () => {
      const record = gapRecorder();
      const stream = eventStream();
      const pushed = { ...level, forms: [...level.forms, { href: '/sse', op: 'observeproperty', subprotocol: 'sse' }] };
      const device = await serve({
        'GET /td': (_request, response) =>
          record(() => response.json(JSON.parse(thingNode({ properties: { level } }).td))),
        'GET /sse': (request, response) => record(() => stream(request, response)),
        'GET /level': (_request, response) => record(() => response.json(1)),
        'PUT /level': (request, response) => record(() => noContent(request, response)),
      });
      await flow.deploy([
        thingNode({ base: device.url, properties: { level } }, { id: 'idle', pause: 60 }),
        thingNode({ base: device.url, properties: { level: pushed } }, { pause: 10 }),
        { id: 'fetched', type: 'wot-thing', url: `${device.url}/td` },
        node('observe', 'level'),
        node('write', 'level'),
        node('write', 'level', { id: 'other', thing: 'fetched' }),
      ]);
      const results = await Promise.all(['write', 'other', 'write', 'other'].map((id) => flow.ask(id, { payload: 2 })));
      await flow.untilSent('observe', 1);
      assert.deepEqual(
        results.flatMap(({ error }) => error?.message ?? []),
        [],
      );
      assert.deepEqual(new Set(device.asked()), new Set(['GET /td', 'GET /sse', 'GET /level', 'PUT /level 2']));
      assert.deepEqual(record.shorterThan(60), []);
    });

    it('never include a message whose timeout passed while it waited', async () => {
      const device = await serve({ 'PUT /level': noContent });
      const description = { base: device.url, properties: { level } };
      await flow.deploy([
        thingNode(description, { pause: 900 }),
        thingNode(description, { id: 'hasty', timeout: 100 }),
        node('write', 'level'),
        node('write', 'level', { id: 'late', thing: 'hasty' }),
      ]);
      await flow.ask('write', { payload: 1 });
      const { error } = await flow.ask('late', { payload: 2 });
      await flow.ask('write', { payload: 3 });
      assert.equal(error.code, 'timeout');
      assert.match(error.message, /nothing was sent/);
      assert.deepEqual(device.asked(), ['PUT /level 1', 'PUT /level 3']);
    });

    it('keep it over Modbus, also between the read and the write of a bit field', async () => {
      const record = gapRecorder();
      const meter = await keep(ModbusDevice.start());
      meter.put(0, '000100020003ab00');
      meter.handle = (_request, reply) => record(reply);
      const bit = register('/1/3', { type: 'boolean', 'ex:bitOffset': 15, 'ex:bitLength': 1 });
      const properties = { ...propertiesOf(3, (index) => register(`/${index + 1}/${index}`)), bit };
      await flow.deploy([
        thingNode({ base: meter.url, properties }, { pause: 40 }),
        node('read', '', { affordanceType: 'all' }),
        node('write', 'bit'),
      ]);
      await flow.ask('write', { payload: true });
      assert.deepEqual((await flow.ask('read')).payload, { p0: 1, p1: 2, p2: 3, bit: true });
      assert.deepEqual([meter.at(3), record.gaps.length, record.shorterThan(40)], ['ab01', 6, []]);
    });
  });

  it('let a write go next while the polls of several Things wait', async () => {
    const meter = await keep(ModbusDevice.start());
    const held = [];
    meter.handle = (_request, reply) => (meter.requests.length === 3 ? held.push(reply) : reply());
    const things = [1, 2].flatMap((number) => [
      thingNode(
        { base: meter.url, properties: propertiesOf(20, (index) => register(`/1/${number * 100 + index * 2}`)) },
        { id: `thing ${number}` },
      ),
      node('observe', '', { id: `observe ${number}`, thing: `thing ${number}`, affordanceType: 'all' }),
    ]);
    await flow.deploy([...things, node('write', 'p0', { thing: 'thing 2' })]);
    await until(() => held.length === 1);
    const written = flow.ask('write', { payload: 7 });
    await sleep(30);
    held[0]();
    assert.equal((await written).error, undefined);
    assert.equal(
      meter.requests.findIndex(({ code }) => code === 6),
      3,
    );
    await flow.untilSent('observe 2', 20);
  });

  describe('that are equal polls', () => {
    const member = (name) => ({ type: 'integer', forms: [{ href: '/state', 'tw:pointer': `/${name}` }] });

    it('are made once for all properties, nodes and Things, and each observer keeps its own pace', async () => {
      let count = 0;
      const state = (_request, response) => {
        count++;
        response.json(propertiesOf(6, () => count));
      };
      const device = await serve({ 'GET /state': state });
      const description = { base: device.url, properties: propertiesOf(6, (index) => member(`p${index}`)) };
      await flow.deploy([
        thingNode(description),
        thingNode(description, { id: 'twin' }),
        node('observe', '', { affordanceType: 'all', poll: 50 }),
        node('observe', 'p0', { id: 'odd', thing: 'twin', poll: 70 }),
        node('observe', 'p1', { id: 'slow', thing: 'twin', poll: 400 }),
      ]);
      const slow = await flow.untilSent('slow', 4);
      const all = flow.sent('observe').filter(({ topic }) => topic === 'p5');
      // The fastest observer saw every reply, so no request was made for another alone.
      assert.deepEqual(
        all.map(({ payload }) => payload),
        range(all.length).map((index) => index + 1),
      );
      assert.ok(slow.at(-1) > slow.length, `the slow one got ${slow}`);
      assert.deepEqual(flow.errors(), []);
    });

    it('are made once over Modbus', async () => {
      const meter = await keep(ModbusDevice.start());
      meter.handle = (_request, reply) => reply(Buffer.of(3, 2, 0, meter.requests.length));
      const description = { base: meter.url, properties: { level: register('/1/0') } };
      await flow.deploy([
        thingNode(description),
        thingNode({ ...description, id: 'urn:test:twin' }, { id: 'twin' }),
        node('observe', 'level', { poll: 40 }),
        node('observe', 'level', { id: 'slow', thing: 'twin', poll: 110 }),
      ]);
      await flow.untilSent('slow', 4);
      const values = flow.payloads('observe');
      assert.deepEqual(
        values,
        range(values.length).map((index) => index + 1),
      );
    });

    it('give no value from before a write once that has ended', async () => {
      const held = [];
      const routes = { 'GET /level': (_request, response) => held.push(response), 'PUT /level': noContent };
      const device = await serve(routes);
      await flow.deploy([
        thingNode({ base: device.url, properties: { level } }),
        node('observe', 'level'),
        node('write', 'level'),
      ]);
      await until(() => held.length === 1);
      await flow.ask('write', { payload: 2 });
      routes['GET /level'] = 2;
      held[0].json(1);
      assert.deepEqual(await flow.untilSent('observe', 1), [2]);
    });
  });

  it('keep their connection between polls at the default interval @slow', async () => {
    const device = await serve({ 'GET /level': 1 });
    // The server then neither closes an idle connection nor says how long it keeps one.
    device.server.keepAliveTimeout = 0;
    await flow.deploy([thingNode({ base: device.url, properties: { level } }), node('observe', 'level')]);
    await until(() => device.requests.length === 3);
    assert.equal(device.connections, 1);
  });
});
