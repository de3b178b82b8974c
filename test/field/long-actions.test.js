const assert = require('node:assert/strict');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { withClock } = require('../core/consumer/clock');
const { node, thingNode, useFlow } = require('../support/flow');
const { noContent, useDevices } = require('../support/routes');

describe('an action that takes long', function () {
  this.timeout(60000);
  const flow = useFlow();
  const serve = useDevices();
  const MINUTE = 60_000;

  /** Gives the times of the queries. `answer` gets the ms since the start, and gives a state or an HTTP status. */
  async function follow(minutes, answer, fields) {
    const times = [];
    const device = await serve({
      'POST /job': (_, response) => response.json({ status: answer(0), href: '/job/1' }, 201),
      'GET /job/1': (_, response) => {
        const status = answer(times[times.push(performance.now()) - 1]);
        if (typeof status === 'number') response.writeHead(status).end();
        else response.json({ status });
      },
    });
    const actions = { job: { synchronous: false, forms: [{ href: '/job' }] } };
    await flow.deploy([thingNode({ base: device.url, actions }), node('invoke', 'job', fields)]);
    await withClock(async (clock) => {
      flow.inject('invoke');
      while (flow.sent('invoke', 1).length === 0) await nextTurn();
      // Small steps leave each query the turns that it needs on the loopback.
      while (performance.now() < minutes * MINUTE && flow.of('done', 'invoke').length === 0) {
        clock.tick(50);
        await nextTurn();
      }
    });
    return times;
  }
  const pausesOf = (times) => times.slice(1).map((time, index) => Math.round((time - times[index]) / 1000));
  const outcome = () => flow.of('done', 'invoke').map(({ error }) => error?.code ?? 'completed');

  it('is asked about once a minute while it stays pending, with no end where the node has no waitLimit @slow', async () => {
    const times = await follow(65, () => 'pending');
    assert.ok(times.length < 85, `${times.length} queries`);
    assert.ok(
      pausesOf(times)
        .slice(20)
        .every((pause) => pause >= 60 && pause < 65),
    );
    assert.deepEqual(outcome(), []);
  });

  it('is seen to end within a tenth of the time that it ran', async () => {
    const times = await follow(5, (time) => (time < 3 * MINUTE ? 'running' : 'completed'));
    assert.ok(times.at(-1) < 3.4 * MINUTE);
    assert.deepEqual(outcome(), ['completed']);
  });

  it('is asked about a last time at waitLimit', async () => {
    const waitLimit = 10 * MINUTE;
    await follow(11, (time) => (time < waitLimit - 500 ? 'pending' : 'completed'), { waitLimit });
    assert.deepEqual(outcome(), ['completed']);
  });

  it('goes on when its like is cancelled on another device with the same TD', async () => {
    const routes = {
      'POST /job': (_, response) => response.json({ status: 'running', href: '/job/1' }, 201),
      'GET /job/1': { status: 'running' },
      'DELETE /job/1': noContent,
    };
    const actions = { job: { synchronous: false, forms: [{ href: '/job' }] } };
    const nodesOf = (thing, { url }) => [
      thingNode({ actions }, { id: thing, base: url }),
      ...['invoke', 'cancel'].map((verb) => node(verb, 'job', { id: `${verb}-${thing}`, thing })),
    ];
    await flow.deploy([...nodesOf('a', await serve(routes)), ...nodesOf('b', await serve(routes))]);
    for (const id of ['invoke-a', 'invoke-b']) flow.inject(id);
    await Promise.all([flow.untilSent('invoke-a', 1, 1), flow.untilSent('invoke-b', 1, 1)]);
    await flow.ask('cancel-a', { invocation: flow.sent('invoke-a', 1)[0].invocation });
    routes['GET /job/1'] = { status: 'completed' };
    const ends = await Promise.all(
      ['invoke-a', 'invoke-b'].map(async (id) => (await flow.untilSent(id, 2, 1))[1].status),
    );
    assert.deepEqual(ends, ['cancelled', 'completed']);
  });

  it('has its output in the declared type in each status too', async () => {
    const device = await serve({
      'POST /job': (_, response) => response.json({ status: 'running', href: '/job/1' }, 201),
      'GET /job/1': { status: 'completed', output: '412.25' },
    });
    const actions = { job: { synchronous: false, output: { type: 'number' }, forms: [{ href: '/job' }] } };
    await flow.deploy([thingNode({ base: device.url, actions }), node('invoke', 'job'), node('query', 'job')]);
    const { payload, invocation } = await flow.ask('invoke');
    const queried = await flow.ask('query', { invocation });
    assert.deepEqual(
      [payload, flow.payloads('invoke', 1).at(-1).output, queried.payload.output],
      [412.25, 412.25, 412.25],
    );
  });

  it('outlasts an outage that only one slow query meets', async () => {
    let failures = 1;
    await follow(8, (time) => (time < 5 * MINUTE ? 'pending' : failures-- > 0 ? 502 : 'completed'));
    assert.deepEqual(outcome(), ['completed']);
  });
});
