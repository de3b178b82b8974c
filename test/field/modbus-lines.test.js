// How many requests a Modbus line carries, and in which order.
const assert = require('node:assert/strict');
const { ModbusDevice } = require('../devices/modbus-device');
const { node, thingNode, useFlow } = require('../support/flow');
const { useServers } = require('../support/servers');
const { sleep, until } = require('../support/wait');

const OPS = ['readproperty', 'writeproperty', 'observeproperty'];
const range = (count) => Array.from({ length: count }, (_, index) => index);
const exception = (code) => Buffer.of(0x83, code);

describe('a Modbus line', () => {
  const flow = useFlow();
  const keep = useServers();
  let device;

  beforeEach(async () => {
    device = await keep(ModbusDevice.start());
    for (const index of range(500)) device.registers.writeFloatBE(index + 0.5, index * 4);
  });

  /** Floats named after their index, so that `p7` holds 7.5. */
  function thing(indexes, { unit = 1, terms, members, ...fields } = {}) {
    const formOf = (index) => ({ href: `/${unit}/${index * 2}`, op: OPS, 'modv:type': 'xsd:float', ...terms });
    const properties = indexes.map((index) => [`p${index}`, { type: 'number', forms: [formOf(index)] }]);
    const id = `urn:test:${fields.id}`;
    return thingNode({ id, base: device.url, properties: Object.fromEntries(properties), ...members }, fields);
  }
  const valuesOf = (indexes) => Object.fromEntries(indexes.map((index) => [`p${index}`, index + 0.5]));
  const all = (verb, fields) => node(verb, '', { affordanceType: 'all', ...fields });
  const everyOther = (count) => range(count).map((index) => index * 2);

  /** Reads all, checks the values, and gives the `[address, quantity]` of each request. */
  async function round(indexes) {
    device.requests = [];
    const { error, payload } = await flow.ask('read');
    assert.deepEqual([error?.message, payload], [undefined, valuesOf(indexes)]);
    return device.requests.map(({ address, quantity }) => [address, quantity]);
  }

  /** Resolves with the requests after the first poll of a register, up to its next. */
  async function pollRound(address) {
    device.requests = [];
    const starts = () => range(device.requests.length).filter((index) => device.requests[index].address === address);
    await until(() => starts().length >= 2, 'two rounds');
    return device.requests.slice(...starts());
  }

  describe('with 30 floats side by side', () => {
    it('carries one request for a read of all', async () => {
      await flow.deploy([thing(range(30)), all('read')]);
      assert.deepEqual(await round(range(30)), [[0, 60]]);
    });

    it('carries one for a read node each, over two Things', async () => {
      const readers = range(30).map((index) => node('read', `p${index}`, { id: `r${index}`, thing: `t${index % 2}` }));
      const things = [0, 1].map((half) => thing(range(30), { id: `t${half}` }));
      await flow.deploy([...things, { id: 'fan', type: 'junction', wires: [readers.map(({ id }) => id)] }, ...readers]);
      flow.inject('fan');
      for (const index of range(30)) assert.deepEqual(await flow.untilSent(`r${index}`, 1), [index + 0.5]);
      assert.equal(device.requests.length, 1);
    });

    it('carries one a round for an observer of all', async () => {
      await flow.deploy([thing(range(30)), all('observe', { poll: 100, initial: true })]);
      assert.deepEqual(await flow.untilSent('observe', 30), Object.values(valuesOf(range(30))));
      assert.equal((await pollRound(0)).length, 1);
      assert.ok(device.requests.every(({ quantity }) => quantity === 60));
    });

    it('brings the polls of separate observers into step, and keeps the pace of each', async () => {
      const observer = (index, poll) => node('observe', `p${index}`, { id: `o${index}`, thing: `t${index}`, poll });
      // The first answer for `t1` is late, which puts it out of step.
      let isRefusing = true;
      device.handle = ({ address, quantity }, reply) =>
        reply(isRefusing && address <= 2 && address + quantity > 2 ? exception(4) : undefined);
      const things = range(3).map((index) => thing([index], { id: `t${index}` }));
      await flow.deploy([...things, observer(0, 150), observer(1, 150), observer(2, 300)]);
      await until(() => flow.errors('o1').length > 0);
      isRefusing = false;
      await flow.untilStatus('o1', /polling/);
      const lastRounds = () => String(device.requests.slice(-4).map(({ quantity }) => quantity));
      await until(() => lastRounds() === '4,6,4,6', 'all three in every second round');
    });

    it('shows the block and each value in the trace', async () => {
      await flow.deploy([thing(range(30), { trace: true }), all('read')]);
      await round(range(30));
      assert.match(flow.log, /block 0-59 by function 3/);
      assert.match(flow.log, /block 0-59 readproperty "p7" ok in \d+ ms.*7\.5/);
    });
  });

  it('never splits a value at the limit of 125 registers', async () => {
    await flow.deploy([thing(range(70)), all('read')]);
    assert.deepEqual(await round(range(70)), [
      [0, 124],
      [124, 16],
    ]);
  });

  it('reads more properties than messages may wait', async () => {
    const properties = range(1200).map((index) => [
      `p${index}`,
      { type: 'integer', forms: [{ href: `/1/${index % 600}` }] },
    ]);
    await flow.deploy([thingNode({ base: device.url, properties: Object.fromEntries(properties) }), all('read')]);
    assert.equal(Object.keys((await flow.ask('read')).payload).length, 1200);
  });

  it('gives each message its own read of a register, which may clear when read', async () => {
    await flow.deploy([thing([0]), node('read', 'p0')]);
    await Promise.all(range(3).map(() => flow.ask('read')));
    assert.equal(device.requests.length, 3);
  });

  it('keeps reads on their side of a write', async () => {
    await flow.deploy([thing([0, 1]), node('read', 'p0'), node('write', 'p1'), node('read', 'p1', { id: 'after' })]);
    const answers = await Promise.all([flow.ask('read'), flow.ask('write', { payload: 9 }), flow.ask('after')]);
    assert.deepEqual([answers[2].payload, device.requests.map(({ code }) => code)], [9, [3, 16, 3]]);
  });

  describe('with gaps', () => {
    it('reads none of them unasked', async () => {
      await flow.deploy([thing([0, 1, 3]), all('read')]);
      assert.deepEqual(String(await round([0, 1, 3])), '0,4,6,2');
    });

    it('bridges those that the Thing or the forms allow', async () => {
      for (const where of ['members', 'terms']) {
        await flow.deploy([thing([0, 2, 5], { [where]: { 'tw:maxGap': 2 } }), all('read')]);
        assert.deepEqual(String(await round([0, 2, 5])), '0,6,10,2');
      }
    });

    it('keeps to tw:maxQuantity', async () => {
      await flow.deploy([thing(range(3), { members: { 'tw:maxQuantity': 5 } }), all('read')]);
      assert.deepEqual(String(await round(range(3))), '0,4,4,2');
    });

    it('names a limit that is no number', async () => {
      await flow.deploy([thing([0], { members: { 'tw:maxGap': 'all' } }), all('read')]);
      assert.match((await flow.ask('read')).error.message, /tw:maxGap must be a whole number/);
    });

    it('remembers that the device refuses them', async () => {
      const indexes = [0, 1, 3, 4, 6];
      const isGap = (register) => !indexes.includes(register >> 1);
      const covers = ({ address, quantity }) => range(quantity).some((offset) => isGap(address + offset));
      device.handle = (request, reply) => reply(covers(request) ? exception(2) : undefined);
      await flow.deploy([thing(indexes, { members: { 'tw:maxGap': 10 } }), all('read')]);
      await round(indexes);
      assert.deepEqual(String(await round(indexes)), '0,4,6,4,12,2');
    });
  });

  describe('to a device that takes 16 registers at most', () => {
    for (const [how, refuse, fields] of [
      ['answers exception 2', (reply) => reply(exception(2))],
      ['answers exception 3', (reply) => reply(exception(3))],
      ['answers exception 4', (reply) => reply(exception(4))],
      ['is behind a gateway that answers exception 11', (reply) => reply(exception(11))],
      ['sends only those', (reply) => reply(Buffer.concat([Buffer.of(3, 32), Buffer.alloc(32)]))],
      ['hangs up', (_reply, socket) => socket.destroy()],
      ['stays silent @slow', () => {}, { timeout: 3000 }],
    ]) {
      it(`gets every value, and remembers the split, where it ${how}`, async () => {
        device.handle = ({ quantity }, reply, { socket }) => (quantity > 16 ? refuse(reply, socket) : reply());
        await flow.deploy([thing(range(30), fields), all('read')]);
        await round(range(30));
        const isSettled = (requests) => requests.length <= 6 && requests.every(([, quantity]) => quantity <= 16);
        // Where there is no refusal, a single value is read in between, so the next round has other blocks.
        if (!how.startsWith('answers')) await until(async () => isSettled(await round(range(30))));
        assert.ok(isSettled(await round(range(30))), JSON.stringify(device.requests));
      }).timeout(40000);
    }
  });

  it('lets one refused register cost no other, and merges again once it is served', async () => {
    let isRefusing = true;
    device.handle = ({ address, quantity }, reply) =>
      reply(isRefusing && address <= 14 && address + quantity > 14 ? exception(2) : undefined);
    await flow.deploy([thing(range(30)), all('read', { partial: true })]);
    const { payload, wot } = await flow.ask('read');
    assert.deepEqual([payload, wot.failed], [valuesOf(range(30).filter((index) => index !== 7)), ['p7']]);
    isRefusing = false;
    await round(range(30));
    assert.deepEqual(await round(range(30)), [[0, 60]]);
  });

  it('sends a write next while 60 scattered values are polled', async () => {
    let release;
    device.handle = ({ address, code }, reply) =>
      address === 20 && code === 3 && !release ? (release = reply) : reply();
    await flow.deploy([thing(everyOther(60)), all('observe', { poll: 100 }), node('write', 'p0')]);
    await until(() => release);
    const before = device.requests.length;
    const writing = flow.ask('write', { payload: 1 });
    await sleep(30);
    release();
    assert.deepEqual([(await writing).error, device.requests[before].code], [undefined, 16]);
  });

  it('times out neither polls nor a read of all while a slow device keeps answering @slow', async () => {
    device.handle = (_request, reply) => setTimeout(reply, 40);
    const slow = thing(everyOther(50), { timeout: 1200 });
    await flow.deploy([slow, all('observe', { poll: 500, initial: true })]);
    await flow.untilSent('observe', 50);
    assert.deepEqual(flow.errors(), []);
    await flow.deploy([slow, all('read')]);
    await round(everyOther(50));
  });

  it('gets all values with `pause` from a meter that ignores a request which comes too soon', async () => {
    let repliedAt = -Infinity;
    device.handle = (_request, reply) =>
      performance.now() - repliedAt >= 95 && ((repliedAt = performance.now()), reply());
    await flow.deploy([thing([0, 1, 3, 5], { pause: 100 }), all('read')]);
    assert.equal((await round([0, 1, 3, 5])).length, 3);
  });

  describe('to an inverter that ignores the first 400 ms of a connection', () => {
    beforeEach(() => {
      const openedAt = new Map();
      device.server.on('connection', (socket) => openedAt.set(socket, performance.now()));
      device.handle = (_request, reply, { socket }) => performance.now() - openedAt.get(socket) > 400 && reply();
    });

    it('gets the value of the first read, and holds a write back on the next connection @slow', async () => {
      await flow.deploy([thing([0, 1]), all('read'), node('write', 'p0')]);
      await round([0, 1]);
      assert.equal(device.accepted, 1);
      for (const socket of device.sockets) socket.destroy();
      await sleep(100);
      assert.equal((await flow.ask('write', { payload: 1 })).error, undefined);
      assert.equal(device.requests.filter(({ code }) => code === 16).length, 1);
    });

    it('keeps the connection through a short timeout', async () => {
      await flow.deploy([thing([0], { timeout: 300 }), all('observe', { initial: true })]);
      assert.deepEqual([await flow.untilSent('observe', 1), device.accepted], [[0.5], 1]);
    });
  });

  describe('whose replies have the transaction id 0', () => {
    const withZero = (framed) => framed().fill(0, 0, 2);

    it('gives the values', async () => {
      device.handle = (_request, _reply, { socket, framed }) => socket.write(withZero(framed));
      await flow.deploy([thing([0, 2]), all('read')]);
      await round([0, 2]);
      assert.equal(device.accepted, 1);
    });

    it('never gives a late reply to the next read', async () => {
      let late;
      device.handle = ({ address }, _reply, { socket, framed }) => {
        if (address === 0) return (late = () => socket.write(withZero(framed)));
        late();
        socket.write(withZero(framed));
      };
      await flow.deploy([
        thing([0, 2], { terms: { 'modv:timeout': 300 } }),
        node('read', 'topic', { affordanceType: 'msg' }),
      ]);
      assert.equal((await flow.ask('read', { topic: 'p0' })).error.code, 'timeout');
      assert.equal((await flow.ask('read', { topic: 'p2' })).payload, 2.5);
    });
  });

  describe('with a dead unit', () => {
    let isDead;
    const countOf = (wanted) => device.requests.filter(({ unit }) => unit === wanted).length;

    /** A gateway that serves one request at a time. */
    function gateway(code, delay) {
      let last = Promise.resolve();
      isDead = true;
      device.handle = ({ unit }, reply) =>
        (last = last.then(() => (unit === 9 && isDead ? sleep(delay).then(() => reply(exception(code))) : reply())));
    }

    for (const code of [10, 11]) {
      it(`calls exception ${code} unreachable, and reads again as soon as it is back`, async () => {
        gateway(code, 0);
        await flow.deploy([thing(everyOther(20), { unit: 9 }), all('read', { partial: true }), node('write', 'p0')]);
        const { error } = await flow.ask('read');
        assert.deepEqual([error.code, error.cause.status, countOf(9)], ['unreachable', code, 2]);
        isDead = false;
        await round(everyOther(20));
      });
    }

    it('probes it once at a time and ever more seldom, while its neighbour keeps its polls @slow', async () => {
      gateway(11, 400);
      await flow.deploy([
        thing(everyOther(20), { unit: 9, id: 'dead' }),
        all('observe', { id: 'away', thing: 'dead', poll: 200, initial: true }),
        thing([0]),
        all('observe', { poll: 200 }),
      ]);
      await until(() => countOf(1) >= 35, '35 polls of the healthy unit', 20000);
      assert.ok(countOf(9) <= 6, `${countOf(9)} probes`);
      assert.deepEqual(
        flow.errors().map(({ error }) => [error.source.id, error.code]),
        [['away', 'unreachable']],
      );
      isDead = false;
      await flow.untilSent('away', 20);
    }).timeout(40000);

    it('does not take one register that gets no answer for a dead unit', async () => {
      device.handle = ({ address }, reply) => reply(address === 8 ? exception(11) : undefined);
      await flow.deploy([thing(everyOther(5)), all('read', { partial: true })]);
      for (const _ of range(2)) assert.deepEqual((await flow.ask('read')).wot.failed, ['p4']);
    });
  });
});
