const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { OpcuaServer } = require('../devices/opcua-server');
const { useEmptyStorage } = require('../support/certificates');
const { needRecordings, recordings } = require('../support/corpus');
const { node, thingNode, useFlow } = require('../support/flow');
const { until } = require('../support/wait');
const { fillPump, pumpHref, useCompanion } = require('./support');

const OPS = ['readproperty', 'writeproperty', 'observeproperty'];

describe('OPC UA through nodes, against node-opcua @slow', function () {
  this.timeout(60000);
  const flow = useFlow();
  let server;
  useCompanion();
  before(async () => {
    useEmptyStorage();
    server = await OpcuaServer.start({ fill: fillPump, path: '/UA/Plant' });
  });
  after(() => server?.stop());

  const property = (name, form) => ({ forms: [{ href: pumpHref(name), op: OPS, ...form }] });
  const propertiesOf = (names) => Object.fromEntries(names.map((name) => [name, property(name)]));
  const byTopic = (verb) => node(verb, 'topic', { affordanceType: 'msg' });
  const deploy = (members, nodes = [byTopic('read'), byTopic('write')], fields) =>
    flow.deploy([thingNode({ base: server.url, ...members }, fields), ...nodes]);
  const set = (name, dataType, value, status = 'Good') =>
    server.evaluate(
      ({ ua, state }, name, variant, status) => state.node(name).setValueFromSource(variant, ua.StatusCodes[status]),
      ...[name, { dataType, value }, status],
    );
  const typeOf = (name) =>
    server.evaluate(({ ua, state }, name) => ua.DataType[state.node(name).readValue().value.dataType], name);
  async function read(topic) {
    const { error, payload } = await flow.ask('read', { topic });
    assert.equal(error?.message, undefined);
    return payload;
  }

  for (const [topic, type, initial, payload, refused] of [
    ['On', 'Boolean', false, true, ['yes', 2]],
    ['Gear', 'Int16', 1, -7, [7.9, 70000, 'x', [1], null]],
    ['Flow', 'Float', 230.1, 2.4, [1e39, '']],
    ['Name', 'String', 'P1', 'Süd', [{}]],
    ['Total', 'UInt64', '18446744073709551614', '9007199254740993', [-1, 2 ** 60, '18446744073709551616']],
    ['Balance', 'Int64', -5, '-9223372036854775808', [0.5]],
    ['Since', 'DateTime', '2026-01-31T12:00:00.000Z', '2030-06-01T00:00:01.500Z', ['tomorrow', '1']],
    ['Label', 'LocalizedText', 'Feed pump', 'Drain pump', [true]],
    ['Blob', 'ByteString', Buffer.of(1, 2), Buffer.of(9), ['no base64']],
    ['Delay', 'Double', 250, 0.5, ['soon']],
    ['Anything', 'Int32', 3, 4, []],
    ['Mode', 'Int32', 2, 1, [1.5]],
    ['Steps', 'Int64', [1], [-2, '9007199254740993'], [5, [1.5]]],
    [
      'Grid',
      'Int16',
      [
        [1, 2, 3],
        [4, 5, 6],
      ],
      [
        [6, 5, 4],
        [3, 2, 1],
      ],
      [
        [1, 2],
        [[1], [2, 3]],
      ],
    ],
    ['Span', 'ExtensionObject', { Low: 1, High: 2 }, { Low: 3, High: 4.5 }, [{ Low: 1 }, { Low: 1, High: 2, Mid: 0 }]],
  ]) {
    it(`reads and writes ${topic} as ${type}, and sends nothing that does not fit`, async () => {
      await deploy({ properties: propertiesOf([topic]) });
      assert.deepEqual(await read(topic), initial);
      assert.equal((await flow.ask('write', { topic, payload })).error?.message, undefined);
      await server.takeRequests();
      for (const bad of refused)
        assert.equal((await flow.ask('write', { topic, payload: bad })).error?.code, 'invalid-input', String(bad));
      assert.equal((await server.takeRequests()).WriteRequest, undefined);
      assert.deepEqual([await read(topic), await typeOf(topic)], [payload, type]);
    });
  }

  it('finds a node by each spelling', async () => {
    const odd = 'a+b #1;"x"&{y}/%MW100';
    const forms = [
      { href: `${server.url}/?id=nsu=urn:test:pump;s=Temperature` },
      { href: '/?id=ns=2;s=Temperature' },
      { href: '?id=ns%3D2%3Bs%3DTemperature' },
      { href: 'nsu=urn:test:pump;s=Temperature' },
      { href: `${server.url}/ns=2;s=Temperature` },
      { href: server.url, 'opcua:nodeId': 'ns=2;s=Temperature' },
      { href: server.url, 'opcua:nodeId': { root: 'i=84', path: '/Objects/2:Line/2:Pump/2:Temperature' } },
      { href: server.url, 'uav:browsePath': '/Root/Objects/2:Line/2:Pump/2:Temperature' },
      { href: `ns=2;s=${odd}` },
      { href: '?id=ns=2;s=a+b %231;"x"%26%7By%7D/%MW100' },
    ];
    await deploy({ properties: Object.fromEntries(forms.map((form, index) => [index, { forms: [form] }])) });
    const values = await Promise.all(forms.map((_, index) => read(String(index))));
    assert.deepEqual(values, [...Array(8).fill(21.5), 42, 42]);
    assert.equal(await server.sessionCount(), 1);
  });

  it('says why a node cannot be used', async () => {
    const at = (href) => ({ forms: [{ href }] });
    const properties = {
      ...propertiesOf(['Nothing', 'Serial']),
      space: at('?id=nsu=urn:other;i=1'),
      text: at('?id=pump 1'),
      none: at(server.url),
    };
    await deploy({ properties });
    for (const [verb, topic, code, text] of [
      ['read', 'Nothing', 'rejected', /BadNodeIdUnknown.*check the node id/],
      ['write', 'Nothing', 'rejected', /BadNodeIdUnknown/],
      ['write', 'Serial', 'rejected', /BadNotWritable/],
      ['read', 'space', 'rejected', /no namespace urn:other/],
      ['read', 'text', 'invalid-td', /is no node id/],
      ['read', 'none', 'invalid-td', /names no OPC UA node/],
    ]) {
      const { error } = await flow.ask(verb, { topic, payload: 'x' });
      assert.deepEqual([error.code, text.test(error.message)], [code, true], error.message);
    }
  });

  it('gives an error, and never the value, for a status that is not good', async () => {
    await set('Level', 'Double', 1);
    await deploy({ properties: propertiesOf(['Level']) }, [
      byTopic('read'),
      node('observe', 'Level', { initial: true }),
    ]);
    await flow.untilSent('observe', 1);
    for (const [index, status] of ['BadSensorFailure', 'UncertainLastUsableValue'].entries()) {
      await set('Level', 'Double', 99, status);
      assert.equal((await flow.ask('read', { topic: 'Level' })).error.cause.status, status);
      await until(() => flow.errors('observe')[index]?.error.cause.status === status);
      await set('Level', 'Double', index + 2);
      await flow.untilSent('observe', index + 2);
    }
    assert.deepEqual(flow.payloads('observe'), [1, 2, 3]);
  });

  it('reads and writes many properties by one request each', async () => {
    const names = Array.from({ length: 60 }, (_, index) => `V${index}`);
    await server.evaluate(({ addressSpace, state }, names) => {
      for (const name of names)
        addressSpace.getNamespace('urn:test:pump').addVariable({
          componentOf: state.node('Pump'),
          browseName: name,
          nodeId: `s=${name}`,
          dataType: 'UInt16',
          value: { dataType: 'UInt16', value: 0 },
        });
    }, names);
    await deploy(
      { properties: propertiesOf(names) },
      ['read', 'write'].map((verb) => node(verb, '', { affordanceType: 'all' })),
    );
    const payload = Object.fromEntries(names.map((name, index) => [name, index]));
    await flow.ask('write', { payload });
    await server.takeRequests();
    assert.equal((await flow.ask('write', { payload })).error, undefined);
    assert.deepEqual(
      [(await flow.ask('read')).payload, await server.takeRequests()],
      [payload, { WriteRequest: 1, ReadRequest: 1 }],
    );
    const { error } = await flow.ask('write', { payload: { V0: 5, V1: -1 } });
    assert.deepEqual([error.code, error.cause], ['invalid-input', { written: ['V0'], failed: ['V1'] }]);
  });

  it('calls methods, with their object given or not', async () => {
    const action = (name, more, form) => ({ input: {}, ...more, forms: [{ href: pumpHref(name), ...form }] });
    const actions = {
      stop: action('Stop', { input: undefined }),
      double: action('Double', { 'uav:componentOf': ['nsu=urn:test:pump;s=Pump'] }),
      named: action('Double', { output: { type: 'object', properties: { result: {} } } }),
      divide: action('Pump', {}, { 'opcua:method': 'ns=2;s=Divide' }),
    };
    await deploy({ actions }, [byTopic('invoke')]);
    const invoke = (topic, payload) => flow.ask('invoke', { topic, payload });
    assert.equal((await invoke('stop')).error, undefined);
    assert.equal(await server.evaluate(({ state }) => state.stops), 1);
    assert.deepEqual(
      [(await invoke('double', 4)).payload, (await invoke('named', { value: 5 })).payload],
      [8, { result: 10 }],
    );
    assert.deepEqual((await invoke('divide', { b: 2, a: 7 })).payload, { quotient: 3, rest: 1 });
    assert.match((await invoke('divide', { a: 7 })).error.message, /an object with the members a, b; nothing was sent/);
    assert.equal((await invoke('divide', [7, 0])).error.cause.status, 'BadInvalidState');
  });

  it('observes changes only, on one session for two Things, and leaves nothing at the server', async () => {
    const members = { base: server.url, properties: propertiesOf(['Gear', 'Span']) };
    await flow.deploy([
      thingNode(members),
      thingNode({ ...members, id: 'urn:test:twin', base: `${server.url}/` }, { id: 'twin' }),
      node('observe', 'Gear', { initial: false }),
      node('observe', 'Span', { id: 'span', thing: 'twin', initial: true }),
    ]);
    await flow.untilSent('span', 1);
    await flow.untilStatus('observe', /connected/);
    await until(async () => (await server.takeRequests()).PublishRequest);
    await set('Gear', 'Int16', 11);
    assert.deepEqual([await flow.untilSent('observe', 1), await server.sessionCount()], [[11], 1]);
    await flow.stop();
    await until(async () => (await server.sessionCount()) === 0, 'the session to close', 3000);
  });

  it('polls where the server takes no more monitored items', async () => {
    const limit = (most) =>
      server.evaluate(({ server }, most) => void (server.engine.serverCapabilities.maxMonitoredItems = most), most);
    await limit(1);
    try {
      await deploy({ properties: propertiesOf(['Gear', 'Level']) }, [
        node('observe', '', { affordanceType: 'all', poll: 50, initial: true }),
      ]);
      await flow.untilSent('observe', 2);
      await Promise.all([set('Gear', 'Int16', 12), set('Level', 'Double', 12)]);
      assert.deepEqual([(await flow.untilSent('observe', 4)).slice(2), flow.errors()], [[12, 12], []]);
      await server.takeRequests();
      await until(async () => (await server.takeRequests()).ReadRequest, 'another poll', 3000);
    } finally {
      await limit(1e6);
    }
  });

  it('makes a new session when the server has dropped the old one', async () => {
    await deploy({ properties: propertiesOf(['Gear']) }, [node('observe', 'Gear', { initial: true })]);
    await flow.untilSent('observe', 1);
    await server.evaluate(({ server }) =>
      Object.values(server.engine._sessions).forEach(({ authenticationToken }) =>
        server.engine.closeSession(authenticationToken, true, 'Timeout'),
      ),
    );
    await set('Gear', 'Int16', 13);
    await until(() => flow.payloads('observe').includes(13));
  });

  describe("UA-EdgeTranslator's TDs", () => {
    before(function () {
      needRecordings(this);
    });

    /** A variable for each form, of a type that the TD's own word for it would not hold where its name says so. */
    function serve({ ua, addressSpace }, rows) {
      for (const [href, dataType, value] of rows) {
        const [, uri, nodeId] = /^nsu=(.*);(i=\d+)$/.exec(href);
        const isArray = Array.isArray(value);
        const space = addressSpace.registerNamespace(uri);
        space
          .addVariable({
            organizedBy: addressSpace.rootFolder.objects,
            browseName: nodeId,
            nodeId,
            dataType,
            valueRank: isArray ? 1 : -1,
          })
          .setValueFromSource({ dataType, value, arrayType: ua.VariantArrayType[isArray ? 'Array' : 'Scalar'] });
      }
    }
    const SAMPLES = { boolean: ['Boolean', true], integer: ['Int16', 7], number: ['Double', 2.5] };

    for (const file of ['assembly.station.td.jsonld', 'UA.td.jsonld']) {
      it(`reads every property of ${file}, and writes those that it allows`, async () => {
        const td = fs.readFileSync(path.join(recordings, 'opcua', file), 'utf8');
        const properties = Object.entries(JSON.parse(td).properties).map(([name, { type, readOnly, forms }]) => {
          const [dataType, item] = SAMPLES[type] ?? (/UInt32/.test(name) ? ['UInt32', 9] : ['String', 'text']);
          return { name, readOnly, href: forms[0].href, dataType, value: /Array/.test(name) ? [item] : item };
        });
        const valuesOf = (list) => Object.fromEntries(list.map(({ name, value }) => [name, value]));
        await server.evaluate(
          serve,
          properties.map(({ href, dataType, value }) => [href, dataType, value]),
        );
        const all = (verb) => node(verb, '', { affordanceType: 'all' });
        await flow.deploy([{ id: 'thing', type: 'wot-thing', td, base: server.url }, all('read'), all('write')]);
        const { error, payload, wot } = await flow.ask('read');
        assert.deepEqual([error?.message, wot?.invalid, payload], [undefined, undefined, valuesOf(properties)]);
        const writable = properties.filter(({ readOnly }) => !readOnly);
        if (writable.length > 0)
          assert.equal((await flow.ask('write', { payload: valuesOf(writable) })).error?.message, undefined);
      });
    }
  });

  it('observes again after a restart that has moved the namespace', async () => {
    await deploy({ properties: propertiesOf(['Gear']) }, [
      byTopic('write'),
      node('observe', 'Gear', { initial: true }),
    ]);
    await flow.untilSent('observe', 1);
    await server.stop();
    await until(() => flow.errors('observe').length > 0);
    const { error } = await flow.ask('write', { topic: 'Gear', payload: 5 });
    assert.deepEqual([error.code, /refused the connection/.test(error.message)], ['unreachable', true], error.message);
    await server.resume({ args: [2] });
    assert.equal((await flow.untilSent('observe', 2))[1], 1);
  });
});
