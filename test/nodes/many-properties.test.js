const assert = require('node:assert/strict');
const { node, thingNode, useFlow } = require('../support/flow');
const { eventStream, noContent, useDevices } = require('../support/routes');
const { until } = require('../support/wait');

describe('many properties at once', () => {
  const flow = useFlow();
  const serve = useDevices();
  const property = (name, members) => ({ type: 'integer', forms: [{ href: `/${name}` }], ...members });
  const properties = { a: property('a'), b: property('b'), c: property('c'), r: property('r', { readOnly: true }) };
  const values = { a: 1, b: 2, c: 3, r: 4 };
  const singles = Object.fromEntries(
    Object.entries(values).flatMap(([name, value]) => [
      [`GET /${name}`, value],
      [`PUT /${name}`, noContent],
    ]),
  );
  const refuse = (status) => (_, response) => response.writeHead(status).end();

  async function start(forms, routes, members) {
    const device = await serve({ ...singles, ...routes });
    await flow.deploy([
      thingNode({ base: device.url, properties, forms, ...members }, { concurrency: 1 }),
      ...['read', 'write'].flatMap((verb) => [
        node(verb, ['a', 'b'], { affordanceType: 'names' }),
        node(verb, '', { id: `${verb} all`, affordanceType: 'all' }),
      ]),
    ]);
    return device;
  }

  const multiple = (members) => ({ op: 'readmultipleproperties', href: '/some', ...members });
  const all = { op: 'readallproperties', href: '/all' };
  for (const [shape, forms, asked, members] of [
    ['an array in the body', [multiple({ 'htv:methodName': 'POST' }), all], ['POST /some ["a","b"]']],
    ['an array in the body of a GET', [multiple()], ['GET /some ["a","b"]']],
    [
      "Ditto's fields",
      [multiple({ href: '/some{?fields,timeout}' })],
      ['GET /some?fields=a,b'],
      { uriVariables: { fields: { type: 'string' } } },
    ],
    ['a URI variable of any name', [multiple({ href: '/some{?p}' })], ['GET /some?p=a,b']],
    [
      '`properties` on the form',
      [multiple({ href: '/no', properties: ['c'] }), multiple({ properties: ['a', 'b', 'c'] })],
      ['GET /some'],
    ],
    ['`propertyNames` on the form', [multiple({ in: 'static', propertyNames: ['b', 'a'] })], ['GET /some']],
    ['read-all with a filter', [multiple({ properties: ['c'] }), all], ['GET /all']],
    ['single requests', [], ['GET /a', 'GET /b']],
  ]) {
    it(`reads some by ${shape}`, async () => {
      const device = await start(forms, { 'GET /some': values, 'POST /some': values, 'GET /all': values }, members);
      const msg = await flow.ask('read');
      assert.deepEqual([msg.payload, msg.topic, msg.wot.affordance], [{ a: 1, b: 2 }, undefined, ['a', 'b']]);
      assert.deepEqual(device.asked(), asked);
    });
  }

  it('reads all in one request, keeps extra members, and fetches what was left out', async () => {
    const device = await start([all], { 'GET /all': { a: 'one', b: 2, c: 3, extra: true } });
    const { payload, wot } = await flow.ask('read all');
    assert.deepEqual(payload, { ...values, a: 'one', extra: true });
    assert.match(wot.invalid, /^a: /);
    assert.deepEqual(device.asked(), ['GET /all', 'GET /r']);
  });

  it('falls back when bulk forms answer 404 or 405, and does not ask them again', async () => {
    const device = await start([multiple(), all, { op: 'writemultipleproperties', href: '/all' }], {
      'GET /all': refuse(405),
    });
    for (const _ of [1, 2]) assert.deepEqual((await flow.ask('read')).payload, { a: 1, b: 2 });
    assert.equal((await flow.ask('write', { payload: { b: 6, a: 5 } })).error, undefined);
    assert.deepEqual(device.asked(), [
      'GET /some ["a","b"]',
      'GET /all',
      'GET /a',
      'GET /b',
      'GET /a',
      'GET /b',
      'PUT /all {"b":6,"a":5}',
      'PUT /b 6',
      'PUT /a 5',
    ]);
  });

  it('uses writeallproperties only with every writable property', async () => {
    const device = await start([{ op: 'writeallproperties', href: '/all' }], { 'PUT /all': noContent });
    await flow.ask('write all', { payload: { a: 1, b: 2 } });
    await flow.ask('write all', { payload: { a: 1, b: 2, c: '3' } });
    assert.deepEqual(device.asked(), ['PUT /a 1', 'PUT /b 2', 'PUT /all {"a":1,"b":2,"c":3}']);
  });

  it('validates everything before writing anything', async () => {
    const device = await start([]);
    for (const payload of [{ a: 1, b: 'x' }, { a: 1, r: 1 }, { a: 1, typo: 1 }, {}, 5]) {
      assert.equal((await flow.ask('write all', { payload })).error.code, 'invalid-input');
    }
    assert.deepEqual(device.asked(), []);
  });

  it('says which were written after a partial failure', async () => {
    await start([], { 'PUT /b': refuse(500) });
    const { error } = await flow.ask('write all', { payload: { a: 1, b: 2, c: 3 } });
    assert.deepEqual(
      [error.code, error.cause.status, error.cause.written, error.cause.failed],
      ['rejected', 500, ['a'], ['b', 'c']],
    );
    assert.match(error.message, /written: a; not written: b, c/);
  });

  const topics = (id) => flow.sent(id).map(({ topic, payload }) => `${topic}=${payload}`);

  it('observes all and subscribes to all, by one stream each', async () => {
    const [changes, events] = [eventStream(), eventStream()];
    const device = await serve({ 'GET /all': values, 'GET /changes': changes, 'GET /events': events });
    const forms = [
      all,
      { op: 'observeallproperties', href: '/changes', subprotocol: 'sse' },
      { op: 'subscribeallevents', href: '/events', subprotocol: 'sse' },
    ];
    await flow.deploy([
      thingNode({ base: device.url, properties, events: { x: { forms: [] }, y: { forms: [] } }, forms }),
      ...[
        node('observe', '', { affordanceType: 'all' }),
        node('observe', ['b', 'c'], { id: 'some', affordanceType: 'names', initial: false }),
      ],
      node('subscribe', '', { affordanceType: 'all' }),
    ]);
    await flow.untilSent('observe', 4);
    await until(() => events.streams.size === 1);
    changes.emit(7, { event: 'a' });
    changes.emit({ b: 8, c: 9 });
    events.emit(1, { event: 'y' });
    events.emit(2, { event: 'x' });
    await Promise.all([flow.untilSent('observe', 7), flow.untilSent('subscribe', 2)]);
    assert.deepEqual(topics('observe'), ['a=1', 'b=2', 'c=3', 'r=4', 'a=7', 'b=8', 'c=9']);
    assert.deepEqual(
      [topics('some'), topics('subscribe')],
      [
        ['b=8', 'c=9'],
        ['y=1', 'x=2'],
      ],
    );
    assert.deepEqual(device.asked().sort(), ['GET /all', 'GET /changes', 'GET /events']);
  });

  it('polls with read-all where the advertised stream answers 404', async () => {
    const state = { ...values };
    const device = await serve({ 'GET /all': state });
    const forms = [all, { op: 'observeallproperties', href: '/changes', subprotocol: 'sse' }];
    await flow.deploy([
      thingNode({ base: device.url, properties, forms }),
      node('observe', '', { affordanceType: 'all', poll: 30 }),
    ]);
    await flow.untilSent('observe', 4);
    state.c = 5;
    await flow.untilSent('observe', 5);
    assert.deepEqual([topics('observe').at(-1), flow.errors()], ['c=5', []]);
  });

  it('asks a bulk form again after a 404 where it is the only way', async () => {
    let isBooting = true;
    const once = (body) => (_, response) => (isBooting ? response.writeHead(404).end() : response.json(body));
    const forms = [all, { op: 'writemultipleproperties', href: '/all' }];
    await start(forms, { 'GET /all': once(values), 'PUT /all': once({}) }, { properties: { a: {}, b: {} } });
    const outcomes = async () => {
      const asked = ['read', 'read all', 'write'].map((id) => flow.ask(id, { payload: { a: 5 } }));
      return (await Promise.all(asked)).map(({ error, payload }) => error?.cause.status ?? payload.a);
    };
    assert.deepEqual(await outcomes(), [404, 404, 404]);
    isBooting = false;
    assert.deepEqual(await outcomes(), [1, 1, 5]);
  });

  it('writes properties that have no write form in bulk, or else none of the message', async () => {
    const members = { properties: { a: property('a'), b: {}, c: { forms: [{ op: 'readproperty', href: '/c' }] } } };
    const device = await start([{ op: 'writeallproperties', href: '/all' }], { 'PUT /all': noContent }, members);
    assert.equal((await flow.ask('write all', { payload: { a: 1, c: 3 } })).error.code, 'unsupported');
    await flow.ask('write all', { payload: { a: 1, b: 2, c: 3 } });
    assert.deepEqual(device.asked(), ['PUT /all {"a":1,"b":2,"c":3}']);
  });

  it('passes over a bulk form that would drop a URI variable of a property', async () => {
    const bulk = { op: ['readallproperties', 'writemultipleproperties'], href: '/all' };
    const a = property('a{?unit}');
    const device = await start([bulk], { 'GET /all': values }, { properties: { ...properties, a } });
    await flow.ask('read', { uriVariables: { other: 1 } });
    await flow.ask('read', { uriVariables: { unit: 'F' } });
    await flow.ask('write', { uriVariables: { unit: 'F' }, payload: { a: 68 } });
    assert.deepEqual(device.asked(), ['GET /all', 'GET /a?unit=F', 'GET /b', 'PUT /a?unit=F 68']);
  });

  it('writes an object that comes as JSON text', async () => {
    const device = await start([], {});
    assert.equal((await flow.ask('write', { payload: '{"a": 5}' })).payload, '{"a": 5}');
    assert.deepEqual(device.asked(), ['PUT /a 5']);
  });
});
