const assert = require('node:assert/strict');
const { node, thingNode, useFlow } = require('../support/flow');
const { eventStream, useDevices } = require('../support/routes');
const { sleep, until } = require('../support/wait');

describe('wot-observe and wot-subscribe', () => {
  const flow = useFlow();
  const serve = useDevices();
  const forms = [
    { href: '/level' },
    { href: '/longpoll', op: 'observeproperty', subprotocol: 'longpoll' },
    { href: '/sse', op: 'observeproperty', subprotocol: 'sse' },
  ];
  const observable = (device, members, fields) =>
    thingNode({ base: device.url, properties: { level: { observable: true, forms, ...members } } }, fields);

  it('shares one stream, prefers it to long polling, and gives each node its own copy', async () => {
    const stream = eventStream();
    const device = await serve({ 'GET /level': { n: 1 }, 'GET /sse': stream });
    await flow.deploy([
      observable(device),
      node('observe', 'level'),
      node('observe', 'level', { id: 'quiet', initial: 'false' }),
    ]);
    await flow.untilSent('observe', 1);
    stream.emit({ n: 2 });
    assert.deepEqual(
      [await flow.untilSent('observe', 2), await flow.untilSent('quiet', 1)],
      [[{ n: 1 }, { n: 2 }], [{ n: 2 }]],
    );
    assert.notEqual(flow.payloads('observe')[1], flow.payloads('quiet')[0]);
    assert.deepEqual(device.asked(), ['GET /sse', 'GET /level']);
    await flow.stop();
    await until(() => stream.streams.size === 0);
  });

  it('names the properties that fail, and no others', async () => {
    const device = await serve({ 'GET /a': 1, 'GET /b': (_, response) => response.writeHead(500).end() });
    const properties = { a: { forms: [{ href: '/a' }] }, b: { forms: [{ href: '/b' }] } };
    await flow.deploy([
      thingNode({ base: device.url, properties: { ...properties, c: { writeOnly: true, forms: [{ href: '/c' }] } } }),
      node('observe', ['a', 'b'], { affordanceType: 'names' }),
      node('observe', 'c', { id: 'unreadable' }),
    ]);
    await until(() => flow.errors().length === 2);
    assert.match(flow.errors('observe')[0].error.message, /Test Thing: observe "b" failed: the Thing answered 500/);
    assert.match(flow.errors('unreadable')[0].error.message, /Test Thing: observe "c" failed/);
  });

  it('never lets a slow first read overwrite a newer value', async () => {
    const stream = eventStream();
    const slowly = (_, response) => stream.emit(2) ?? setTimeout(() => response.json(1) && stream.emit(3), 100);
    await flow.deploy([
      observable(await serve({ 'GET /level': slowly, 'GET /sse': stream })),
      node('observe', 'level'),
    ]);
    assert.deepEqual(await flow.untilSent('observe', 2), [2, 3]);
  });

  it('reports an outage once, and returns with the current value and Last-Event-ID', async () => {
    const stream = eventStream();
    const routes = { 'GET /level': 1, 'GET /sse': stream };
    const device = await serve(routes);
    await flow.deploy([observable(device), node('observe', 'level')]);
    await flow.untilSent('observe', 1);
    stream.emit(2, { id: 'e2' });
    await flow.untilSent('observe', 2);
    await device.stop();
    await flow.untilStatus('observe', 'unreachable');
    await sleep(1000);
    const again = await serve({ ...routes, 'GET /level': 2 }, { port: device.port });
    assert.deepEqual(await flow.untilSent('observe', 3), [1, 2, 2]);
    await flow.untilStatus('observe', /connected|polling/);
    assert.deepEqual(
      flow.errors().map(({ error }) => error.code),
      ['unreachable'],
    );
    assert.equal(again.requests.find(({ url }) => url === '/sse').headers['last-event-id'], 'e2');
  });

  it('takes a stream that the server ends for no outage', async () => {
    const stream = eventStream();
    const device = await serve({ 'GET /sse': stream });
    await flow.deploy([observable(device), node('observe', 'level', { initial: false })]);
    for (const value of [1, 2]) {
      await until(() => stream.streams.size === 1 && device.requests.length === value);
      stream.emit(value);
      await flow.untilSent('observe', value);
      for (const response of stream.streams) response.end();
    }
    assert.deepEqual(flow.errors(), []);
  });

  it('polls what cannot be observed, and sends only changes', async () => {
    const routes = { 'GET /level': 1 };
    const device = await serve(routes);
    const nodes = [
      node('observe', 'level', { poll: '20' }),
      node('observe', 'level', { id: 'quiet', poll: 20, initial: false }),
    ];
    await flow.deploy([observable(device, { observable: false, forms: [forms[0]] }), ...nodes]);
    await until(() => device.requests.length > 3);
    routes['GET /level'] = 2;
    assert.deepEqual([await flow.untilSent('observe', 2), await flow.untilSent('quiet', 1)], [[1, 2], [2]]);
    assert.equal(flow.sent('observe')[0].wot.op, 'observeproperty');
    await flow.untilStatus('observe', 'polling');
  });

  it('drops off-schema values under validation "both", with one error for a run of them', async () => {
    const stream = eventStream();
    await flow.deploy([
      observable(await serve({ 'GET /sse': stream }), { type: 'number' }, { validation: 'both' }),
      node('observe', 'level', { initial: false }),
    ]);
    await until(() => stream.streams.size === 1);
    for (const value of ['a', 'b', 1]) stream.emit(value);
    assert.deepEqual(await flow.untilSent('observe', 1), [1]);
    assert.deepEqual(
      flow.errors().map(({ error }) => error.code),
      ['invalid-output'],
    );
  });

  it('tells Catch and the status of an affordance that is not there', async () => {
    await flow.deploy([observable(await serve({})), node('subscribe', 'gone')]);
    await flow.untilStatus('subscribe', 'unknown affordance');
    await until(() => flow.errors().length === 1);
    assert.equal(flow.errors()[0].error.code, 'unknown-affordance');
  });
});
