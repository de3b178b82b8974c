const assert = require('node:assert/strict');
const { node, thingNode, useFlow } = require('../support/flow');
const { noContent, useDevices } = require('../support/routes');
const { until } = require('../support/wait');

describe('actions', () => {
  const flow = useFlow();
  const serve = useDevices();
  const invokeForm = { op: 'invokeaction', href: '/fade' };
  const managed = (href, ops = ['queryaction', 'cancelaction']) => [invokeForm, { op: ops, href }];
  const reply = (body, status, headers) => (_, response) => response.json(body, status, headers);
  /** Answers with each status in turn, and stays at the last. */
  const inTurn =
    (...bodies) =>
    (_, response) =>
      response.json(bodies.length > 1 ? bodies.shift() : bodies[0]);
  const finishing = () => inTurn({ status: 'running' }, { status: 'running' }, { status: 'completed', output: 7 });
  const states = () => flow.payloads('invoke', 1).map(({ status }) => status);

  function deploy(device, fade, { members, invoke, thing } = {}) {
    return flow.deploy([
      thingNode({ base: device.url, actions: { fade: { forms: [invokeForm], ...fade } }, ...members }, thing),
      ...[
        node('invoke', 'fade', invoke),
        node('query', 'fade'),
        node('cancel', 'fade'),
        node('query', '', { id: 'all', affordanceType: 'all' }),
      ],
    ]);
  }

  async function started() {
    const count = flow.sent('invoke', 1).length;
    flow.inject('invoke', {});
    await flow.untilSent('invoke', count + 1, 1);
    return JSON.parse(JSON.stringify(flow.sent('invoke', 1).at(-1).invocation));
  }

  it('sends a message on for a 204, and ignores the payload of an action without input', async () => {
    const device = await serve({ 'POST /fade': noContent });
    await deploy(device, {});
    const msg = await flow.ask('invoke', { payload: 123, kept: 1 });
    assert.deepEqual([msg.error, msg.payload, msg.kept, msg.wot.op], [undefined, undefined, 1, 'invokeaction']);
    assert.deepEqual([device.asked(), device.requests[0].headers['content-type']], [['POST /fade'], undefined]);
  });

  it('sends a Buffer by a binary form although no input is declared', async () => {
    const device = await serve({ 'POST /fade': noContent });
    await deploy(device, { forms: [{ ...invokeForm, contentType: 'image/png' }] });
    await flow.ask('invoke', { payload: Buffer.from('PNG') });
    assert.deepEqual(device.asked(), ['POST /fade PNG']);
  });

  it('never sends an action again that may have arrived', async () => {
    const first = await serve({ 'POST /fade': (request) => request.socket.destroy() });
    const second = await serve({ 'POST /fade': noContent });
    await deploy(first, { forms: [invokeForm, { href: `${second.url}/fade` }] });
    assert.equal((await flow.ask('invoke')).error.code, 'unreachable');
    assert.deepEqual([first.asked(), second.asked()], [['POST /fade'], []]);
  });

  for (const [shape, fade, answer] of [
    ['Location', { synchronous: false }, reply({ status: 'pending' }, 201, { location: '/a/1' })],
    ['href in the body', { synchronous: false }, reply({ status: 'pending', href: '/a/1' }, 201)],
    ['an id that fills the template', { synchronous: false, forms: managed('/a/{job}') }, reply({ job: 1 }, 201)],
    ['a bare id', { synchronous: false, forms: managed('/a/{id}') }, reply('1', 200)],
    ['a fixed form', { synchronous: false, forms: managed('/a/1') }, noContent],
    [
      'Location, where the TD omits synchronous',
      {},
      (_, response) => response.writeHead(202, { location: 'a/1' }).end(),
    ],
    ['href, where the TD omits synchronous', {}, reply({ status: 'pending', href: '/a/1' }, 200)],
    ['an id, where the TD omits synchronous', { forms: managed('/a/{id}') }, reply({ id: '1' }, 200)],
  ]) {
    it(`follows an invocation by ${shape}`, async () => {
      await deploy(
        await serve({ 'POST /fade': answer, 'GET /a/1': finishing() }),
        { output: { type: 'number' }, ...fade },
        { thing: { validation: 'both' } },
      );
      assert.equal((await flow.ask('invoke')).payload, 7);
      assert.deepEqual(flow.payloads('invoke', 1), [
        { status: 'pending' },
        { status: 'running' },
        { status: 'completed', output: 7 },
      ]);
    });
  }

  for (const [shape, fade, answer, output] of [
    ['a member named status', {}, reply({ status: 'running' }, 200), { status: 'running' }],
    ['201 with the new resource', {}, reply({ name: 'x' }, 201, { location: '/x' }), { name: 'x' }],
    ['an action that can also be queried', { forms: managed('/a/1') }, reply(5, 200), 5],
    [
      'a synchronous action',
      { synchronous: true },
      reply({ status: 'pending', href: '/a' }, 201),
      { status: 'pending', href: '/a' },
    ],
  ]) {
    it(`takes the answer for the output with ${shape}`, async () => {
      await deploy(await serve({ 'POST /fade': answer }), fade);
      assert.deepEqual([(await flow.ask('invoke')).payload, states()], [output, []]);
    });
  }

  it('reads a status by its schema', async () => {
    const status = {
      type: 'object',
      properties: { phase: { enum: ['queued', 'done'] }, value: { $ref: '#/actions/fade/output' } },
    };
    const device = await serve({
      'POST /fade': reply({ phase: 'queued' }, 201, { location: '/a/1' }),
      'GET /a/1': { phase: 'done', value: true },
    });
    await deploy(device, { output: { type: 'boolean' }, status, forms: managed('/a/{id}') });
    assert.deepEqual([(await flow.ask('invoke')).payload, states()], [true, ['pending', 'completed']]);
  });

  it('gives a failed action to Catch', async () => {
    const error = { title: 'Paper jam' };
    await deploy(
      await serve({
        'POST /fade': reply({ status: 'pending', href: '/a/1' }, 201),
        'GET /a/1': { status: 'failed', error },
      }),
      { synchronous: false },
    );
    const msg = await flow.ask('invoke');
    assert.deepEqual(
      [msg.error.code, msg.error.cause, states()],
      ['rejected', { status: 'failed', body: error }, ['pending', 'failed']],
    );
    assert.match(msg.error.message, /Paper jam/);
  });

  it('runs invocations side by side, and a cancelled one ends with no error', async () => {
    let count = 0;
    const routes = { 'POST /fade': (_, response) => response.json({ status: 'running', href: `/a/${++count}` }, 201) };
    Object.assign(routes, { 'GET /a/1': { status: 'running' }, 'GET /a/2': { status: 'running' } });
    routes['DELETE /a/1'] = (_, response) => {
      delete routes['GET /a/1'];
      setTimeout(() => response.writeHead(204).end(), 600);
    };
    await deploy(await serve(routes), { synchronous: false }, { thing: { concurrency: 2 } });
    const [first] = [await started(), await started()];
    await flow.untilStatus('invoke', 'running: 2');
    assert.equal((await flow.ask('cancel', { invocation: first, payload: 'kept' })).payload, 'kept');
    routes['GET /a/2'] = { status: 'completed', output: 2 };
    await until(() => flow.of('done', 'invoke').length === 2);
    assert.deepEqual(
      [states().sort(), flow.payloads('invoke'), flow.errors()],
      [['cancelled', 'completed', 'running', 'running'], [2], []],
    );
  });

  it('queries and cancels after a restart and a move, with no key in msg.invocation', async () => {
    const security = { securityDefinitions: { key: { scheme: 'apikey', name: 'key' } }, security: 'key' };
    const options = { members: security, invoke: { wait: 'false' }, thing: { credentials: { apiKey: 'k3y-marker' } } };
    const fade = {
      synchronous: false,
      forms: [
        ...managed('/a/{id}', 'queryaction'),
        { op: 'cancelaction', href: '/stop/{id}', 'htv:methodName': 'POST' },
      ],
    };
    const before = await serve({
      'POST /fade': reply({ status: 'pending' }, 201, { location: '/a/j%201?key=k3y-marker' }),
    });
    await deploy(before, fade, options);
    const invocation = await started();
    await until(() => flow.of('done', 'invoke').length === 1);
    assert.doesNotMatch(JSON.stringify(invocation), /k3y-marker/);

    const after = await serve({
      'GET /a/j%201': { status: 'running', href: '/a/j%201', timeRequested: '2026-01-01T00:00:00Z' },
      'POST /stop/j%201': noContent,
    });
    await deploy(after, fade, options);
    assert.deepEqual((await flow.ask('query', { invocation })).payload, {
      status: 'running',
      timeRequested: '2026-01-01T00:00:00Z',
    });
    await flow.ask('cancel', { invocation });
    assert.deepEqual(
      [before.requests.length, after.asked()],
      [1, ['GET /a/j%201?key=k3y-marker', 'POST /stop/j%201?key=k3y-marker']],
    );
  });

  it('sends nothing to another origin that an invocation names, and refuses a bad one', async () => {
    const [device, other] = [await serve({}), await serve({})];
    await deploy(device, { synchronous: false });
    await flow.ask('cancel', { invocation: { action: 'fade', href: `${other.url}/a/1` } });
    assert.deepEqual(other.asked(), []);
    for (const invocation of [
      undefined,
      'x',
      { action: 'fade', href: 1 },
      { action: 'fade', thing: 'urn:other', href: '/a/1' },
    ]) {
      assert.equal((await flow.ask('cancel', { invocation })).error.code, 'invalid-input');
    }
  });

  it('queries and cancels by fixed forms with no invocation', async () => {
    await deploy(
      await serve({ 'POST /fade': noContent, 'GET /now': { status: 'running' }, 'DELETE /now': noContent }),
      { synchronous: false, forms: managed('/now') },
    );
    await started();
    assert.deepEqual((await flow.ask('query')).payload, { status: 'running' });
    assert.deepEqual((await flow.ask('all')).payload, { fade: [{ status: 'running' }] });
    await flow.ask('cancel');
    await until(() => states().at(-1) === 'cancelled');
  });

  for (const [offered, works, lacks] of [
    ['queryaction', 'query', 'cancel'],
    ['cancelaction', 'cancel', 'query'],
  ]) {
    it(`serves an action with ${offered} alone`, async () => {
      const device = await serve({
        'POST /fade': reply({ id: 1 }, 201),
        'GET /a/1': { status: 'pending' },
        'DELETE /a/1': noContent,
      });
      await deploy(device, { synchronous: false, forms: managed('/a/{id}', offered) });
      const invocation = await started();
      assert.equal((await flow.ask(lacks, { invocation })).error.code, 'unsupported');
      assert.equal((await flow.ask(works, { invocation })).error, undefined);
      assert.deepEqual(states(), works === 'cancel' ? ['pending', 'cancelled'] : ['pending']);
    });
  }

  it('lists the statuses of all actions, with an invocation for each', async () => {
    const device = await serve({
      'GET /actions': {
        fade: [
          { status: 'running', href: '/a/2' },
          { status: 'completed', href: '/a/1' },
        ],
      },
      'DELETE /a/2': noContent,
    });
    await deploy(device, { synchronous: false }, { members: { forms: [{ op: 'queryallactions', href: '/actions' }] } });
    const { payload, invocations } = await flow.ask('all');
    assert.deepEqual(payload, { fade: [{ status: 'running' }, { status: 'completed' }] });
    assert.equal((await flow.ask('cancel', { invocation: invocations.fade[0] })).error, undefined);
  });

  it('polls ever more slowly, and fails when the Thing forgets the invocation @slow', async () => {
    const times = [];
    const poll = (_, response) =>
      times.push(Date.now()) < 5 ? response.json({ status: 'running' }) : response.writeHead(404).end();
    await deploy(await serve({ 'POST /fade': reply({ status: 'running', href: '/a/1' }, 201), 'GET /a/1': poll }), {
      synchronous: false,
    });
    assert.match((await flow.ask('invoke')).error.message, /no longer knows/);
    assert.ok(times[4] - times[3] >= 900, 'the fifth poll waits a second');
  });

  const fade = (...more) => [{ op: 'invokeaction', href: '/lamp/actions/fade' }, ...more];
  for (const [shape, forms, answer] of [
    ['a Location written from the base', fade(), reply({ status: 'pending' }, 201, { location: 'actions/fade/1' })],
    [
      'an href written from the base',
      fade({ op: 'queryaction', href: '/lamp/actions/fade/{id}' }),
      { status: 'pending', href: './actions/fade/1' },
    ],
    ['a Location written from the request', fade(), reply({ status: 'pending' }, 201, { location: 'fade/1' })],
    ['a HAL link', fade(), reply({ _links: { self: { href: '/lamp/actions/fade/1' } } }, 201)],
  ]) {
    it(`finds the status by ${shape}`, async () => {
      const status = { status: 'completed', output: 7 };
      const device = await serve({ 'POST /lamp/actions/fade': answer, 'GET /lamp/actions/fade/1': status });
      await deploy(device, { synchronous: false, forms });
      assert.equal((await flow.ask('invoke')).payload, 7);
    });
  }

  for (const [bodies, expected] of [
    [
      ['running', { status: 'idle' }],
      ['running', 'completed'],
    ],
    [[{ status: 'failed' }], []],
    [[{ status: 'ready' }], []],
  ]) {
    it(`asks a fixed query form after a 204 where synchronous is omitted: ${JSON.stringify(bodies)}`, async () => {
      const device = await serve({ 'POST /fade': noContent, 'GET /state': inTurn(...bodies) });
      await deploy(device, { forms: managed('/state') });
      assert.deepEqual([(await flow.ask('invoke')).error, states()], [undefined, expected]);
    });
  }

  it('ends only the invocation that is cancelled by its URI variable', async () => {
    const running = { 'GET /a/1': { status: 'running' }, 'GET /a/2': { status: 'running' } };
    const ids = inTurn({ id: 1, status: 'running' }, { id: 2, status: 'running' });
    await deploy(await serve({ 'POST /fade': ids, ...running, 'DELETE /a/2': noContent }), {
      forms: managed('/a/{id}'),
    });
    await started();
    await started();
    await flow.ask('cancel', { uriVariables: { id: '2' } });
    await flow.untilSent('invoke', 3, 1);
    assert.deepEqual([states(), flow.sent('invoke', 1)[2].invocation.id], [['running', 'running', 'cancelled'], '2']);
  });

  it('is not steered off a fixed form by the invocation of another action', async () => {
    const device = await serve({ 'GET /state': { status: 'running' }, 'DELETE /state': noContent });
    await deploy(device, { forms: managed('/state') });
    const invocation = { thing: 'urn:test:other', action: 'print', href: '/jobs/1' };
    for (const id of ['query', 'cancel']) assert.equal((await flow.ask(id, { invocation })).error, undefined);
    assert.deepEqual(device.asked(), ['GET /state', 'DELETE /state']);
  });

  it('does not hold the result against an output that describes the handle', async () => {
    const device = await serve({ 'POST /fade': { job: 'j' }, 'GET /a/j': { status: 'completed', output: 7 } });
    const output = { type: 'object', properties: { job: { type: 'string' } }, required: ['job'] };
    await deploy(device, { synchronous: false, output, forms: managed('/a/{job}') }, { thing: { validation: 'both' } });
    assert.equal((await flow.ask('invoke')).payload, 7);
  });

  for (const [errors, outcome] of [
    [2, 7],
    [3, 'rejected'],
  ]) {
    it(`ends in ${outcome} after ${errors} queries that are answered with 500`, async () => {
      let asked = 0;
      const poll = (_, response) => response.json({ status: 'completed', output: 7 }, ++asked > errors ? 200 : 500);
      await deploy(await serve({ 'POST /fade': { status: 'running', href: '/a/1' }, 'GET /a/1': poll }), {});
      const { error, payload } = await flow.ask('invoke');
      assert.equal(error?.code ?? payload, outcome);
    });
  }

  const begun = { 'POST /fade': reply({ status: 'running', href: '/a/1' }, 201) };

  it('does not hold a status against an href that its schema gives as a template', async () => {
    const status = {
      properties: { href: { type: 'string', format: 'uri', const: './a/{id}' }, output: { type: 'number' } },
    };
    const poll = inTurn({ status: 'completed', output: 7, href: './a/1' }, { status: 'completed', output: 'seven' });
    await deploy(await serve({ ...begun, 'GET /a/1': poll }), { status }, { thing: { validation: 'both' } });
    const { payload, invocation } = await flow.ask('invoke');
    assert.equal(payload, 7);
    assert.equal((await flow.ask('query', { invocation })).error.code, 'invalid-output');
  });

  it('waits while queries are answered with an empty 202', async () => {
    let asked = 0;
    const poll = (_, response) => (++asked > 1 ? response.json(7) : response.writeHead(202).end());
    await deploy(await serve({ ...begun, 'GET /a/1': poll }), { output: { type: 'number' } });
    assert.equal((await flow.ask('invoke')).payload, 7);
    assert.deepEqual(states(), ['running', 'completed']);
  });

  it('gives the reason of a failure that stands beside the state', async () => {
    await deploy(await serve({ ...begun, 'GET /a/1': { status: 'timed out', message: 'paper jam' } }), {});
    const { error } = await flow.ask('invoke');
    assert.deepEqual([error.code, error.cause.body], ['rejected', 'paper jam']);
    assert.match(error.message, /the action failed: paper jam/);
  });

  it('stops asking once the Thing says that the action was stopped', async () => {
    await deploy(await serve({ ...begun, 'GET /a/1': { status: 'STOPPED' } }), {});
    flow.inject('invoke');
    await flow.untilSent('invoke', 2, 1);
    assert.deepEqual(states(), ['running', 'cancelled']);
  });

  for (const status of ['active', 'success']) {
    it(`takes a new resource whose status is "${status}" for the output of a plain action`, async () => {
      const device = await serve({ 'POST /fade': reply({ status, id: 4 }, 201, { location: '/scenes/4' }) });
      await deploy(device, { output: { type: 'object' } });
      assert.deepEqual((await flow.ask('invoke')).payload, { status, id: 4 });
      assert.deepEqual([states(), device.asked()], [[], ['POST /fade']]);
    });
  }

  it('asks for msg.invocation where a node names no action either', async () => {
    await flow.deploy([
      thingNode({ actions: { fade: { forms: [invokeForm] } } }),
      node('query', ''),
      node('cancel', ''),
    ]);
    for (const id of ['query', 'cancel'])
      assert.match((await flow.ask(id)).error.message, /msg\.invocation is missing/);
  });
});
