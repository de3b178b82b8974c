const assert = require('node:assert/strict');
const coap = require('coap');
const fc = require('fast-check');
const { Sequence } = require('../../../dist/src/bindings/coap/sequence');
const { configureLimits, limits } = require('../../../dist/src/limits');
const { CoapDevice, freeUdpPort } = require('../../devices/coap-device');
const { Channels } = require('../../support/channels');
const { sleep, until } = require('../../support/wait');

const heartbeat = 150;
const LARGE = JSON.stringify('x'.repeat(2048));

describe('CoAP Observe', () => {
  const channels = new Channels();
  let device;
  const observe = (path = '/p', op = 'observeproperty', route = {}) =>
    channels.open(device.url + path, op, route).subscribe();
  const registrations = () => device.requests.filter((request) => request.observe === 0).length;

  beforeEach(async () => {
    device = await CoapDevice.start({ resources: { '/p': '0', '/e': '"old"' } });
  });
  afterEach(async () => {
    channels.close();
    configureLimits();
    await device.stop();
  });

  it('gives the stored value and then each change, and deregisters', async () => {
    const watch = await observe().standing();
    device.set('/p', '1');
    assert.deepEqual(await watch.received(2), ['0', '1']);
    assert.deepEqual(
      watch.notifications.map(({ stored }) => stored),
      [true, undefined],
    );
    channels.close();
    await until(() => device.observers.size === 0);
  });

  it('resets a notification that comes after it has left', async () => {
    await observe('/e').standing();
    const watch = await observe().standing();
    const registration = device.requests.at(-1);
    watch.close();
    const id = device.send(registration, { payload: '1', options: { Observe: 9 } });
    await until(() => device.resets.includes(id));
    assert.deepEqual(watch.values, ['0']);
  });

  it('drops overtaken and repeated notifications, but not an event that happens twice', async () => {
    const watch = await observe('/e', 'subscribeevent').standing();
    for (const [payload, Observe, messageId] of [
      ['a', 11, 1],
      ['b', 10, 2],
      ['a', 11, 1],
      ['a', 12, 3],
      ['c', 13, 4],
    ]) {
      device.notify('/e', { payload, messageId, options: { Observe } });
    }
    assert.deepEqual(await watch.received(3), ['a', 'a', 'c']);
  });

  it('is declined by an answer without an Observe option', async () => {
    device.resources.set('/plain', () => ({ payload: '1' }));
    const states = [];
    const watch = observe('/plain');
    watch.declined = () => states.push('declined');
    await until(() => states.length > 0);
    assert.deepEqual([states, watch.states, watch.values], [['declined'], [], []]);
  });

  it('ends on 4.01 at first and on 4.04 later, with no data from either', async () => {
    device.resources.set('/locked', () => ({ code: '4.01', payload: 'no' }));
    const locked = observe('/locked');
    assert.equal((await locked.failure()).code, 'unauthorized');
    const watch = await observe().standing();
    device.notify('/p', { code: '4.04', payload: 'gone' });
    assert.equal((await watch.failure()).cause.status, '4.04');
    assert.deepEqual([locked.states, locked.values, watch.values], [['ended'], [], ['0']]);
  });

  it('fetches the blocks of a large value, and goes on after one that is over the limit', async () => {
    configureLimits({ streamMessageSize: 3000 });
    device.resources.set('/p', LARGE);
    const watch = observe();
    await watch.received(1);
    device.set('/p', 'y'.repeat(limits.streamMessageSize + 1));
    await until(() => watch.drops.length > 0);
    device.set('/p', `${LARGE} `);
    assert.deepEqual(await watch.received(2), [LARGE, `${LARGE} `]);
    assert.match(watch.drops[0].message, /streamMessageSize/);
  });

  for (const manner of ['piggybacked', 'separate', 'non-confirmable']) {
    it(`comes back after an unseen reboot, with nothing twice and one observer each (${manner})`, async () => {
      device.separate = manner === 'separate';
      device.sequence = 5000;
      const route = { heartbeat, form: { terms: { 'cov:confirmable': manner !== 'non-confirmable' } } };
      const property = await observe('/p', 'observeproperty', route).standing();
      const event = await observe('/e', 'subscribeevent', route).standing();
      device.set('/p', '1');
      device.set('/e', '"ring"');
      await until(() => registrations() >= 4);
      assert.equal(device.observers.size, 2);

      device.reboot();
      device.resources.set('/p', '2');
      await until(() => device.observers.size === 2);
      device.set('/p', '3');
      device.set('/e', '"ring"');
      assert.deepEqual(await property.received(4), ['0', '1', '2', '3']);
      assert.deepEqual(await event.received(2), ['"ring"', '"ring"']);
      assert.deepEqual([property.states, event.states], [['opened'], ['opened']]);
    });
  }

  it('loses no event that crosses a check, although it equals the last one', async () => {
    const watch = await observe('/e', 'subscribeevent', { heartbeat }).standing();
    let crossings = 0;
    device.resources.set('/e', () => {
      if (crossings++ === 0) device.notify('/e', { payload: '"old"', options: { Observe: ++device.sequence } });
      return { payload: '"old"', options: { Observe: device.sequence } };
    });
    await until(() => crossings > 0);
    device.set('/e', '"last"');
    assert.deepEqual(await watch.received(2), ['"old"', '"last"']);
  });

  it('ends when the device falls silent, and when its port closes', async () => {
    const other = await CoapDevice.start({ resources: { '/p': '0' } });
    const killed = await channels.open(`${other.url}/p`, 'observeproperty', { heartbeat }).subscribe().standing();
    const frozen = await observe('/p', 'observeproperty', { heartbeat, timeout: 300 }).standing();
    device.deaf = true;
    await other.stop();
    assert.deepEqual([(await killed.failure()).code, (await frozen.failure()).code], ['unreachable', 'timeout']);
  });

  it('admits each number once and in order, across the wrap', () => {
    const offsets = fc.array(fc.nat(40), { minLength: 1 });
    const property = fc.property(fc.constantFrom(0, 0xffffec), offsets, (start, arrivals) => {
      const sequence = new Sequence();
      const admitted = arrivals.filter((offset) =>
        sequence.admits({ messageId: offset, payload: Buffer.of(offset) }, (start + offset) & 0xffffff, 0),
      );
      assert.deepEqual(
        admitted,
        arrivals.filter((offset, at) => arrivals.slice(0, at).every((seen) => seen < offset)),
      );
    });
    fc.assert(property, { seed: 7 });
  });

  // It adds an observer for each registration that it has not seen before, and replays its answer to one that it has.
  describe('on a server made with the coap package', () => {
    let port, server, observers, value, datagrams;

    async function start() {
      observers = { '/p': new Set(), '/e': new Set() };
      datagrams = 0;
      server = coap.createServer((request, response) => {
        const streams = observers[request.url];
        if (!streams || request.headers.Observe !== 0) return response.end(value);
        streams.add(response.on('finish', () => streams.delete(response)));
        if (request.url === '/p') response.write(value);
      });
      await new Promise((resolve) => server.listen(port, '127.0.0.1', resolve));
      server._sock.on('message', () => datagrams++);
    }
    const stop = () => new Promise((resolve) => server.close(resolve));
    const publish = (path, text) => observers[path].forEach((stream) => stream.write((value = text)));
    const subscribe = (path, op) =>
      channels.open(`coap://127.0.0.1:${port}${path}`, op, { heartbeat }).subscribe().standing();

    beforeEach(async () => {
      port = await freeUdpPort();
      value = '0';
      await start();
    });
    afterEach(stop);

    it('adds no observer by checking, and notices a restart whose answer equals the first one', async () => {
      const watch = await subscribe('/p', 'observeproperty');
      publish('/p', '1');
      publish('/p', '2');
      await until(() => datagrams >= 5, 'a check and its read');
      assert.deepEqual([observers['/p'].size, watch.values], [1, ['0', '1', '2']]);

      await stop();
      value = '0';
      await start();
      await watch.received(4);
      publish('/p', '7');
      assert.deepEqual(await watch.received(5), ['0', '1', '2', '0', '7']);
    });

    it('resets the second observer that it adds once it has forgotten the message id', async () => {
      const watch = await subscribe('/p', 'observeproperty');
      publish('/p', '1');
      await watch.received(2);
      server._lru.clear();
      await until(() => observers['/p'].size === 2);
      publish('/p', '2');
      await until(() => observers['/p'].size === 1);
      publish('/p', '3');
      assert.deepEqual(await watch.received(4), ['0', '1', '2', '3']);
    });

    it('gives an event once that both an old observer and a new, silent one send @slow', async () => {
      const watch = await subscribe('/e', 'subscribeevent');
      publish('/e', 'a');
      publish('/e', 'b');
      await until(() => watch.values.length === 2 && observers['/e'].size === 1);
      server._lru.clear();
      await until(() => observers['/e'].size > 2, 'a check that found the answer withheld, and the next');
      await sleep(50);
      for (const event of ['c', 'd', 'e']) publish('/e', event);
      await until(() => watch.values.includes('e') && observers['/e'].size === 1);
      assert.deepEqual(watch.values, ['a', 'b', 'c', 'd', 'e']);
    });

    it('registers ever more rarely for an event that has not happened yet @slow', async () => {
      await subscribe('/e', 'subscribeevent');
      const [observersBefore, datagramsBefore] = [observers['/e'].size, datagrams];
      await until(() => datagrams >= datagramsBefore + 12);
      assert.equal(observers['/e'].size - observersBefore, 3);
    });

    it('takes the first event from a server that says nothing until then, also after a restart @slow', async () => {
      const watch = await subscribe('/e', 'subscribeevent');
      publish('/e', 'a');
      publish('/e', 'b');
      await watch.received(2);
      const before = datagrams;
      await until(() => datagrams >= before + 3, 'checks, to which it replays the first event');
      await stop();
      await start();
      await until(() => observers['/e'].size > 0);
      publish('/e', 'c');
      publish('/e', 'd');
      assert.deepEqual(await watch.received(4), ['a', 'b', 'c', 'd']);
    });
  });
});
