// Single aspects of an outage. test/faults tests whole outages.
const assert = require('node:assert/strict');
const { serveCounter } = require('../devices/counter');
const { ModbusDevice } = require('../devices/modbus-device');
const { node, thingNode, useFlow } = require('../support/flow');
const { startProcess } = require('../support/programs');
const { eventStream, useDevices } = require('../support/routes');
const { freePort } = require('../support/ports');
const { useServers } = require('../support/servers');
const { sleep, until } = require('../support/wait');

describe('recovery', () => {
  const flow = useFlow();
  const serve = useDevices();
  const keep = useServers();
  const level = (...forms) => ({ level: { type: 'integer', observable: true, forms } });
  const pushed = level({ href: '/level' }, { href: '/sse', op: 'observeproperty', subprotocol: 'sse' });

  it('goes back from polling to a stream that a starting device had answered with 404 @slow', async () => {
    const routes = { 'GET /level': 1 };
    const device = await serve(routes);
    await flow.deploy([thingNode({ base: device.url, properties: pushed }), node('observe', 'level')]);
    await flow.untilStatus('observe', 'polling');
    const stream = (routes['GET /sse'] = eventStream());
    await flow.untilStatus('observe', 'connected');
    await until(() => stream.streams.size === 1, 'one stream');
    stream.emit(2);
    await until(() => flow.payloads('observe').at(-1) === 2);
    assert.deepEqual(flow.errors(), []);
  });

  it('stays green when a message fails that a later one has overtaken @slow', async () => {
    const routes = { 'GET /level': () => {} };
    const device = await serve(routes);
    await flow.deploy([thingNode({ base: device.url, properties: pushed }, { timeout: 2000 }), node('read', 'level')]);
    const hanging = flow.ask('read');
    await until(() => device.requests.length === 1);
    routes['GET /level'] = 3;
    assert.equal((await flow.ask('read')).payload, 3);
    assert.equal((await hanging).error.code, 'timeout');
    assert.equal(flow.statuses('read').at(-1).text, 'connected');
  });

  it('subscribes although Node-RED stalls for longer than the timeout @slow', async () => {
    const { td, counter } = await keep(serveCounter('wtp'));
    await flow.deploy([thingNode(td, { timeout: 2000 }), node('subscribe', 'tick')]);
    await new Promise(setImmediate);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500);
    await flow.untilStatus('subscribe', 'connected');
    counter.tick(5);
    assert.deepEqual([await flow.untilSent('subscribe', 1), flow.errors()], [[5], []]);
  });

  it('holds back a command that was waiting behind a poll when the Thing fell silent', async () => {
    const meter = await keep(ModbusDevice.start());
    meter.handle = () => {};
    const properties = level({ href: '/1/0' });
    await flow.deploy([
      thingNode({ base: meter.url, properties }, { timeout: 800 }),
      node('observe', 'level'),
      node('write', 'level'),
    ]);
    await until(() => meter.requests.length === 1);
    await sleep(200);
    assert.match((await flow.ask('write', { payload: 1 })).error.message, /nothing was sent/);
    assert.deepEqual(new Set(meter.requests.map(({ code }) => code)), new Set([3]));
  });

  for (const binding of ['sse', 'coap', 'modbus']) {
    it(`holds commands back from a frozen ${binding} device once it has fallen silent @slow`, async () => {
      const settings = JSON.stringify({ port: await freePort(), bindings: [binding] });
      const device = await keep(
        startProcess(process.execPath, [require.resolve('../devices/counter/program'), settings]),
      );
      const told = () =>
        device.log
          .split('\n')
          .slice(0, -1)
          .map((line) => JSON.parse(line));
      const { things } = await until(() => told()[0], 'the device');
      await flow.deploy([thingNode(things[0].td, { timeout: 1000 }), node('read', 'limit'), node('invoke', 'count')]);
      await until(async () => !(await flow.ask('invoke', { payload: 1 })).error, 'a first command');
      device.kill('SIGSTOP');
      assert.equal((await flow.ask('read')).error.code, 'timeout');
      assert.match((await flow.ask('invoke', { payload: 2 })).error.message, /still silent, so nothing was sent/);
      device.kill('SIGCONT');
      await until(async () => !(await flow.ask('invoke', { payload: 3 })).error, 'a command after waking');
      await sleep(200);
      assert.deepEqual([...new Set(told().flatMap(({ number }) => number ?? []))], [1, 3]);
    });
  }
});
