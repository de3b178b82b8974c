const assert = require('node:assert/strict');
const fc = require('fast-check');
const { generate, parser } = require('mqtt-packet');
const { brokerAddressOf, pathTopicOf } = require('../../../dist/src/bindings/mqtt/addresses');
const { PacketClipper } = require('../../../dist/src/bindings/mqtt/packet-clipper');
const { compileTopic } = require('../../../dist/src/bindings/mqtt/topic-template');
const { TopicTree } = require('../../../dist/src/bindings/mqtt/topic-tree');
const { covers, isTopicFilter, isTopicName } = require('../../../dist/src/support/mqtt-topics');
const { protocolOf } = require('../../../dist/src/bindings/protocols');
const { plainForm } = require('../../../dist/src/td/plain-form');

const seeded = { seed: 1883, numRuns: 300 };
const levels = (...names) => fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 4 });
const topics = levels('a', 'b', '', '$s', '__proto__').map((parts) => parts.join('/'));
const filters = fc
  .tuple(levels('a', 'b', '', '$s', '+', '#'))
  .map(([parts]) => parts.join('/'))
  .filter(isTopicFilter);

/** The specification's rules, as a regular expression. */
function matches(filter, topic) {
  if (/^[+#]/.test(filter) && topic.startsWith('$')) return false;
  const pattern = filter.replaceAll('$', '\\$').replaceAll('+', '[^/]*').replace('/#', '(/.*)?').replace('#', '.*');
  return new RegExp(`^${pattern}$`).test(topic);
}

describe('MQTT topics', () => {
  it('finds exactly the filters that match, and keeps nothing of deleted ones', () => {
    const property = fc.property(fc.uniqueArray(filters), topics, fc.nat(5), (all, topic, deleted) => {
      const tree = new TopicTree();
      for (const filter of all) tree.add(filter, filter);
      for (const filter of all.splice(0, deleted)) tree.delete(filter, filter);
      assert.deepEqual(tree.match(topic).sort(), all.filter((filter) => matches(filter, topic)).sort());
      for (const filter of all) tree.delete(filter, filter);
      assert.ok(tree.isEmpty);
    });
    fc.assert(property, seeded);
  });

  it('says that a filter covers another only where it matches all its topics', () => {
    const isSound = (wide, narrow, topic) => !covers(wide, narrow) || !matches(narrow, topic) || matches(wide, topic);
    fc.assert(fc.property(filters, filters, topics, isSound), { ...seeded, numRuns: 3000 });
    assert.ok(covers('a/#', 'a/+/b') && covers('a/+', 'a/b') && !covers('a/+', 'a/#'));
  });

  it('lets no value add a level or a wildcard', () => {
    const fill = compileTopic('{room}/lamp', { form: plainForm('mqtt://h', 'writeproperty', { variables: ['room'] }) });
    const values = fc.oneof(fc.string({ unit: fc.constantFrom(...'a/+#$\0 %{}') }), fc.jsonValue());
    const property = fc.property(values, (room) => {
      let topic;
      try {
        topic = fill({ room });
      } catch (error) {
        return error.code === 'invalid-input';
      }
      return isTopicName(topic) && topic === `${room}/lamp` && topic.split('/').length === 2 && topic[0] !== '$';
    });
    fc.assert(property, seeded);
    assert.equal(fill({ room: 'living room' }), 'living room/lamp');
  });

  it('leaves braces that name no declared variable', () => {
    const route = { form: plainForm('mqtt://h', 'readproperty'), affordance: { uriVariables: new Map([['id', {}]]) } };
    assert.equal(compileTopic('{hall}/{id}{/id}', route)({ hall: 'x', id: 7 }), '{hall}/7/7');
  });

  it('takes the topic from the path as it is written', () => {
    const expected = {
      'mqtt://h:1883/My%20Lamp/on': 'My%20Lamp/on',
      'mqtt://h//rooted': '/rooted',
      'mqtt://h/a/#': 'a/#',
      'mqtt://h/a/%2B/%23': 'a/+/#',
      'mqtt://{host}:{port}/a/{id}{?key}': 'a/{id}',
      'mqtt://h{/id}/on': '{id}/on',
      'mqtt+ws://[::1]:9001/a?b': 'a',
      'mqtt://h': '',
      'ws://h/mqtt': '',
    };
    for (const [url, topic] of Object.entries(expected)) assert.equal(pathTopicOf(url), topic, url);
  });

  it('keeps the path for the WebSocket only in a ws: URL', () => {
    assert.equal(brokerAddressOf('ws://h/broker').path, '/broker');
    const { scheme, port, path } = brokerAddressOf('mqtt+wss://h/a/b');
    assert.deepEqual([scheme, port, path], ['wss', 443, '/mqtt']);
  });
});

describe('MQTT forms', () => {
  const deliveryMode = (op, members) => {
    const form = plainForm('mqtt://h', op, members);
    return protocolOf(form).deliveryMode(form, op);
  };

  it('claims a ws: form only where it says that it is MQTT', () => {
    const nameFor = (members) => protocolOf(plainForm('ws://h/x', 'subscribeevent', members)).name;
    const names = [{ terms: { 'mqv:filter': 'a' } }, { subprotocol: 'mqtt' }, {}].map(nameFor);
    assert.deepEqual(names, ['mqtt', 'mqtt', 'ws']);
  });

  it('uses a form that lists both ways for the way of its control packet', () => {
    const members = { ops: ['readproperty', 'writeproperty'], terms: { 'mqv:controlPacket': 'mqv:subscribe' } };
    assert.equal(deliveryMode('readproperty', members), 'request');
    assert.equal(deliveryMode('writeproperty', members), undefined);
  });

  it('publishes nothing to the filter of a form that also reads', () => {
    const members = { ops: ['readproperty', 'writeproperty'], terms: { 'mqv:filter': 'lamp/state' } };
    const writeBy = (more) => deliveryMode('writeproperty', { ...members, href: 'mqtt://h', ...more });
    assert.equal(writeBy({}), undefined);
    assert.equal(writeBy({ terms: { ...members.terms, 'mqv:topic': 'lamp/set' } }), 'request');
    assert.equal(writeBy({ href: 'mqtt://h/lamp/set' }), 'request');
  });

  it('reads all properties only from a single topic', () => {
    assert.equal(deliveryMode('readallproperties', { terms: { 'mqv:filter': 'lamp' } }), 'request');
    assert.equal(deliveryMode('readallproperties', { terms: { 'mqv:filter': 'lamp/+' } }), undefined);
  });
});

describe('the MQTT packet clipper', () => {
  it('cuts only oversize packets, wherever the chunks end', () => {
    const sizes = fc.array(fc.constantFrom(0, 1, 120, 130, 17000, 300000), { minLength: 1, maxLength: 5 });
    const chunkSizes = fc.tuple(fc.array(fc.integer({ min: 1, max: 5 })), fc.integer({ min: 999, max: 70000 }));
    const property = fc.property(sizes, chunkSizes, (payloadSizes, [small, large]) => {
      const packets = [];
      const reader = parser().on('packet', (packet) => packets.push(packet));
      const clipper = new PacketClipper((bytes) => reader.parse(bytes));
      clipper.allow(20000);
      const payloads = payloadSizes.map((size) => Buffer.alloc(size, 0xff));
      let bytes = Buffer.concat(payloads.map((payload) => generate({ cmd: 'publish', topic: 't', payload })));
      const cuts = [...small, large];
      for (let turn = 0; bytes.length > 0; bytes = bytes.subarray(cuts[turn++ % cuts.length])) {
        clipper.write(bytes.subarray(0, cuts[turn % cuts.length]));
      }
      const clipped = ({ payload: { length } }) => (length > 20000 && length < 160000 ? 300000 : length);
      assert.deepEqual(packets.map(clipped), payloadSizes);
      assert.ok(packets.every(({ payload }) => payload.length < 160000));
    });
    fc.assert(property, { ...seeded, numRuns: 100 });
  });
});
