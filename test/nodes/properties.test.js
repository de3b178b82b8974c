const assert = require('node:assert/strict');
const { node, thingNode, useFlow } = require('../support/flow');
const { freePort } = require('../support/ports');
const { noContent, useDevices } = require('../support/routes');
const { until } = require('../support/wait');

describe('wot-read and wot-write', () => {
  const flow = useFlow();
  const serve = useDevices();
  const level = (members = {}, form = {}) => ({
    level: { type: 'number', forms: [{ href: '/level', ...form }], ...members },
  });
  const deploy = (device, properties, thingFields, fields) =>
    flow.deploy([
      thingNode({ base: device.url, properties }, thingFields),
      node('read', 'level', fields),
      node('write', 'level', fields),
    ]);

  it('passes the message on with the value and its description', async () => {
    await deploy(await serve({ 'GET /level': 21.5 }), level({ unit: 'percent' }));
    const msg = await flow.ask('read', { kept: { deep: true }, wot: { affordance: 'other' } });
    const { timestamp, ...wot } = msg.wot;
    assert.deepEqual([msg.payload, msg.topic, msg.kept], [21.5, 'level', { deep: true }]);
    assert.deepEqual(wot, {
      thing: 'urn:test:thing',
      title: 'Test Thing',
      affordance: 'level',
      op: 'readproperty',
      unit: 'percent',
    });
    assert.equal(new Date(timestamp).toISOString(), timestamp);
    assert.equal((await flow.ask('read', { topic: 'mine' })).topic, 'mine');
    await flow.untilStatus('read', 'connected');
  });

  it('writes the converted value and passes on the original', async () => {
    const device = await serve({ 'PUT /level': noContent });
    await deploy(device, level());
    assert.equal((await flow.ask('write', { payload: '42' })).payload, '42');
    assert.deepEqual(device.asked(), ['PUT /level 42']);
  });

  it('accepts 21.7 as a multiple of 0.1, and sends nothing for NaN or no value', async () => {
    const device = await serve({ 'PUT /level': noContent });
    await deploy(device, level({ multipleOf: 0.1 }));
    assert.equal((await flow.ask('write', { payload: 21.7 })).error, undefined);
    for (const payload of [NaN, undefined, 'warm']) {
      const { error } = await flow.ask('write', { payload });
      assert.equal(error.code, 'invalid-input');
      assert.match(error.message, /Test Thing: write "level" failed/);
    }
    assert.deepEqual(device.asked(), ['PUT /level 21.7']);
  });

  for (const [validation, check] of [
    ['', (msg) => assert.match(msg.wot.invalid, /number/)],
    ['off', (msg) => assert.deepEqual([msg.payload, msg.wot.invalid], [{ level: 5 }, undefined])],
    ['both', (msg) => assert.equal(msg.error.code, 'invalid-output')],
  ]) {
    it(`treats an off-schema value as validation "${validation}" says`, async () => {
      await deploy(await serve({ 'GET /level': { level: 5 } }), level(), { validation });
      check(await flow.ask('read'));
    });
  }

  it('unwraps and wraps by the pointer that a form names', async () => {
    const device = await serve({ 'GET /level': { level: 5 }, 'PUT /level': noContent });
    await deploy(device, level({}, { 'tw:pointer': '/level' }));
    assert.equal((await flow.ask('read')).payload, 5);
    await flow.ask('write', { payload: 6 });
    assert.equal(device.asked()[1], 'PUT /level {"level":6}');
  });

  for (const flaw of [{ type: 'float' }, { required: true }, { enum: [1, 1, 2] }, { type: 'string', pattern: '(' }]) {
    it(`still uses a property with ${JSON.stringify(flaw)}, and validates the others`, async () => {
      const device = await serve({ 'PUT /level': noContent });
      const properties = { ...level(flaw), on: { type: 'boolean', forms: [{ href: '/on' }] } };
      await flow.deploy([
        thingNode({ base: device.url, properties }),
        node('write', 'level'),
        node('write', 'on', { id: 'on' }),
      ]);
      assert.equal((await flow.ask('write', { payload: flaw.pattern ? 'a' : 2 })).error, undefined);
      assert.equal((await flow.ask('on', { payload: 7 })).error.code, 'invalid-input');
      assert.match(flow.log, /Test Thing, "level": values are not checked/);
    });
  }

  it('moves to the second form when the first is closed, and remembers', async () => {
    const device = await serve({ 'GET /level': 3 });
    const port = await freePort();
    await deploy(device, level({ forms: [{ href: `http://127.0.0.1:${port}/level` }, { href: '/level' }] }));
    assert.equal((await flow.ask('read')).payload, 3);
    await serve({ 'GET /level': 4 }, { port });
    assert.equal((await flow.ask('read')).payload, 3);
  });

  it('keeps writes to one property in order, through 429 and 503', async () => {
    const taken = [];
    let asked = 0;
    const device = await serve({
      'PUT /level': ({ body }, response) => {
        if (++asked % 5 === 0) return response.writeHead(asked % 2 ? 429 : 503, { 'retry-after': '0' }).end();
        setTimeout(() => taken.push(Number(body)) && response.writeHead(204).end(), 6 - (asked % 6));
      },
    });
    await deploy(device, level());
    const values = [...Array(20).keys()];
    for (const payload of values) flow.inject('write', { payload });
    assert.deepEqual(await flow.untilSent('write', 20), values);
    assert.deepEqual(taken, values);
    assert.ok(flow.statuses('write').every(({ fill }) => fill !== 'red'));
  });

  it('times out, never sends what waited, and refuses what the queue cannot hold @slow', async () => {
    const device = await serve({ 'PUT /level': () => {} });
    await deploy(device, level(), { timeout: '1500' });
    for (let payload = 0; payload < 1003; payload++) flow.inject('write', { payload });
    await until(() => flow.errors().length === 1003);
    const codes = flow.errors().map(({ error }) => error.code);
    assert.deepEqual(
      [codes.filter((code) => code === 'overloaded').length, codes.filter((code) => code === 'timeout').length],
      [2, 1001],
    );
    assert.ok(device.requests.length < 50, 'the queue was sent at its deadline');
    await flow.untilStatus('read', 'timeout');
  });

  it('gives the status and body of a refusal as the cause', async () => {
    const problem = { title: 'Too hot', status: 409 };
    await deploy(await serve({ 'PUT /level': (_, response) => response.json(problem, 409) }), level());
    const { error, payload } = await flow.ask('write', { payload: 1 });
    assert.deepEqual([error.code, error.cause, payload], ['rejected', { status: 409, body: problem }, 1]);
  });

  it("fills URI variables from the node, then the message, then the schema's default", async () => {
    const device = await serve({ 'GET /rooms/a%2Fb%3Fc': 1 });
    const uriVariables = {
      room: { type: 'string' },
      unit: { enum: ['c', 'f'] },
      digits: { type: 'integer', default: 2 },
    };
    await deploy(
      device,
      level({ uriVariables }, { href: '/rooms/{room}{?unit,digits}' }),
      {},
      { uriVariables: '{"unit":"c"}' },
    );
    await flow.ask('read', { uriVariables: { room: 'a/b?c', unit: 'f' } });
    for (const bad of [{}, { room: '..' }, { room: 'a', digits: 'many' }, 'room']) {
      assert.equal((await flow.ask('read', { uriVariables: bad })).error.code, 'invalid-input');
    }
    assert.deepEqual(device.asked(), ['GET /rooms/a%2Fb%3Fc?unit=c&digits=2']);
  });

  it('reads and writes binary values as Buffers', async () => {
    const bytes = Buffer.from([137, 80, 0, 255]);
    const device = await serve({
      'GET /level': (_, response) => response.writeHead(200, { 'content-type': 'image/png' }).end(bytes),
    });
    await deploy(device, level({ type: undefined }, { contentType: 'image/png' }));
    const msg = await flow.ask('read');
    assert.deepEqual([msg.payload, msg.wot.contentType], [bytes, 'image/png']);
  });

  it('takes the value from the node and puts the output where it says', async () => {
    const device = await serve({ 'GET /level': 7, 'PUT /level': noContent });
    const writer = (id, valueType, value) => node('write', 'level', { id, valueType, value });
    await flow.deploy([
      thingNode({ base: device.url, properties: level() }),
      node('read', 'level', { outputProperty: 'reading.level' }),
      ...[
        writer('a', 'form', '1'),
        writer('b', 'jsonata', 'payload * 2'),
        writer('c', 'msg', 'other'),
        writer('d', 'jsonata', '$x('),
      ],
    ]);
    for (const id of ['a', 'b', 'c']) await flow.ask(id, { payload: 4, other: 9 });
    assert.equal((await flow.ask('d')).error.code, 'invalid-input');
    const msg = await flow.ask('read', { payload: 'kept' });
    assert.deepEqual([msg.payload, msg.reading], ['kept', { level: 7 }]);
    assert.deepEqual(device.asked().slice(0, 3), ['PUT /level 1', 'PUT /level 8', 'PUT /level 9']);
  });

  it('takes any key as a name, also from the message and by semantic type', async () => {
    const device = await serve({ 'GET /0': 0, 'GET /1': 1, 'GET /2': 2 });
    const keys = ['', '__proto__', 'constructor'];
    const properties = Object.fromEntries(
      keys.map((key, index) => [key, { '@type': `T${index}`, forms: [{ href: `/${index}` }] }]),
    );
    await flow.deploy([
      thingNode({ base: device.url, properties }),
      node('read', 'which', { affordanceType: 'msg' }),
      node('read', undefined, { id: 'empty' }),
      node('read', 'T2', { id: 'typed', affordanceType: 'semantic' }),
    ]);
    for (const [index, which] of keys.entries()) assert.equal((await flow.ask('read', { which })).payload, index);
    assert.deepEqual(
      Object.entries((await flow.ask('read', { which: keys })).payload),
      keys.map((key, index) => [key, index]),
    );
    assert.deepEqual([(await flow.ask('empty')).payload, (await flow.ask('typed')).payload], [0, 2]);
    for (const which of ['toString', 5, undefined])
      assert.equal((await flow.ask('read', { which })).error.code, 'unknown-affordance');
  });

  it('says what does not resolve', async () => {
    const properties = { ...level({ readOnly: true }), plc: { forms: [{ href: 'opc.tcp://plc.local:4840/x' }] } };
    await flow.deploy([
      thingNode({ properties }),
      { id: 'broken', type: 'wot-thing', td: '{"title": ' },
      ...[
        node('read', 'level'),
        node('write', 'level'),
        node('read', 'plc', { id: 'plc' }),
        node('read', 'gone', { id: 'gone' }),
      ],
      ...[node('read', 'level', { id: 'bad', thing: 'broken' }), node('read', 'level', { id: 'free', thing: '' })],
    ]);
    for (const [id, code, text] of [
      ['read', 'invalid-td', /base/],
      ['write', 'unsupported', /read-only/],
      ['plc', 'unsupported', /OPC UA/],
      ['gone', 'unknown-affordance', /it has "level", "plc"/],
      ['bad', 'invalid-td', /line 1/],
      ['free', 'unknown-thing', /urn:nobody/],
    ]) {
      const { error } = await flow.ask(id, { payload: 1, thing: 'urn:nobody' });
      assert.equal(error.code, code, id);
      assert.match(error.message, text);
      assert.equal(flow.statuses(id).at(-1).fill, 'red');
    }
  });
});
