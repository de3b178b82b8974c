// What the pack does for every device protocol.
const assert = require('node:assert/strict');
const { intervals } = require('../../dist/src/discovery/intervals');
const { startAcme, useAcme } = require('../devices/acme');
const { useFlow } = require('../support/flow');
const { useServers } = require('../support/servers');
const { sleep, until } = require('../support/wait');

const THING = 'urn:thingwire:acme:a1';

describe("a device's own protocol", () => {
  useAcme();
  const flow = useFlow();
  const keep = useServers();
  let lamp;
  const node = (id, type, affordance, fields) => ({ id, type: `wot-${type}`, thing: 'thing', affordance, ...fields });
  const codeOf = ({ error }) => error?.code ?? error?.cause?.code;

  async function deploy(nodes, fields = {}, options = { password: 'hunter2' }) {
    lamp = await keep(startAcme(options));
    const source = { id: 'source', type: 'wot-source', kind: 'acme', url: `127.0.0.1:${lamp.port}` };
    const thing = { id: 'thing', type: 'wot-thing', thingId: THING, source: 'source', timeout: 600, ...fields };
    await flow.deploy([{ ...source, credentials: { password: options.password } }, thing, ...nodes]);
  }

  it('holds no connection for a source alone', async () => {
    await deploy([{ id: 'found', type: 'wot-discover', source: 'source' }]);
    await flow.untilSent('found', 1);
    await until(() => lamp.accepted > 0 && lamp.sockets.size === 0, 'the connection to close');
  });

  it("serves all nodes on one connection, with the source's credentials, and closes it with them", async () => {
    await deploy([
      node('level', 'observe', 'level'),
      node('pressed', 'subscribe', 'pressed'),
      node('write', 'write', 'level'),
      node('toggle', 'invoke', 'toggle'),
      node('all', 'read', '', { affordanceType: 'all' }),
    ]);
    await flow.untilSent('level', 1);
    await flow.ask('write', { payload: 70 });
    await flow.ask('toggle');
    assert.deepEqual((await flow.ask('all')).payload, { lamp: false, plug: false, level: 70 });
    lamp.push({ pressed: 2 });
    assert.deepEqual(await flow.untilSent('pressed', 1), [2]);
    assert.deepEqual(flow.payloads('level'), [40, 70]);
    assert.equal(lamp.sockets.size, 1);
    await flow.stop();
    await until(() => lamp.sockets.size === 0, 'the connection to close');
  });

  it('lets go of a device that messages have stopped naming, and connects again for the next', async () => {
    const { namedDevice } = intervals;
    keep({ stop: () => Object.assign(intervals, { namedDevice }) });
    intervals.namedDevice = 300;
    lamp = await keep(startAcme());
    await flow.deploy([
      { id: 'source', type: 'wot-source', kind: 'acme', url: lamp.url },
      node('read', 'read', 'level', { thing: '' }),
    ]);
    assert.equal((await flow.ask('read', { thing: THING })).payload, 40);
    assert.equal(lamp.sockets.size, 1);
    await until(() => lamp.sockets.size === 0, 'the connection to close');
    assert.equal((await flow.ask('read', { thing: THING })).payload, 40);
  });

  it('sends one command to each part for a write of several values', async () => {
    await deploy([node('write', 'write', '', { affordanceType: 'all' })]);
    await flow.ask('write', { payload: { lamp: false, plug: true, level: 10 } });
    assert.deepEqual(lamp.commands(), [
      ['lamp', { on: false, level: 10 }],
      ['plug', { on: true }],
    ]);
  });

  it('sends nothing to a part that is away, and goes on with the others', async () => {
    await deploy([
      node('plug', 'observe', 'plug'),
      node('write', 'write', 'plug'),
      node('all', 'read', '', { affordanceType: 'all' }),
    ]);
    await flow.untilSent('plug', 1);
    lamp.state.parts.plug.isAway = true;
    lamp.push();
    await flow.untilStatus('plug', 'unreachable');
    assert.match((await flow.ask('write', { payload: true })).error.message, /plug is away/);
    assert.deepEqual(lamp.commands(), []);
    assert.deepEqual((await flow.ask('all')).payload, { lamp: true, plug: null, level: 40 });
    lamp.state.parts.plug = { on: true };
    lamp.push();
    assert.deepEqual(await flow.untilSent('plug', 2), [false, true]);
  });

  it('describes the device again when it says so', async () => {
    await deploy([node('level', 'observe', 'level'), node('fan', 'read', 'fan')]);
    await flow.untilSent('level', 1);
    lamp.state.parts.fan = { on: true };
    lamp.push({ isReconfigured: true });
    await until(async () => (await flow.ask('fan')).payload === true, 'the new part');
  });

  it('resets the connection when a command times out, and sends no other until the device answers', async () => {
    await deploy([node('write', 'write', 'level')]);
    await flow.ask('write', { payload: 1 });
    lamp.isFrozen = true;
    assert.equal(codeOf(await flow.ask('write', { payload: 2 })), 'timeout');
    await until(() => lamp.resets === 1, 'the reset');
    assert.ok((await flow.ask('write', { payload: 3 })).error);
    assert.deepEqual(
      lamp.commands().map(([, { level }]) => level),
      [1, 2],
    );
  });

  it('notices a frozen device by its heartbeat, with one probe for all subscriptions', async () => {
    await deploy([node('level', 'observe', 'level'), node('plug', 'observe', 'plug')], { heartbeat: 200 });
    await flow.untilSent('level', 1);
    await flow.untilSent('plug', 1);
    const [before, since] = [lamp.requests.length, Date.now()];
    await until(() => lamp.requests.length >= before + 3, 'three probes');
    assert.ok(Date.now() - since >= 400);
    lamp.isFrozen = true;
    await flow.untilStatus('level', /connecting|unreachable/);
  });

  it('sends no command to another device that has got the address', async () => {
    await deploy([node('write', 'write', 'level')]);
    await flow.ask('write', { payload: 1 });
    await lamp.stop();
    const other = await keep(startAcme({ id: 'b2', port: lamp.port, password: 'hunter2' }));
    await sleep(20);
    assert.match((await flow.ask('write', { payload: 2 })).error.message, /another device has the address/);
    assert.deepEqual(other.commands(), []);
  });
});
