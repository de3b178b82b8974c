const assert = require('node:assert/strict');
const { systemNetwork } = require('../../../dist/src/net/network');
const { CoapDevice } = require('../../devices/coap-device');
const { Channels } = require('../../support/channels');
const { sleep, until } = require('../../support/wait');

const HEARTBEAT = 150;
const PATHS = ['/a', '/b', '/c', '/d', '/e'];

describe('the checks of CoAP observations', () => {
  const channels = new Channels();
  let device, arrivals;

  beforeEach(async () => {
    device = await CoapDevice.start({ resources: Object.fromEntries(PATHS.map((path) => [path, '0'])) });
    arrivals = [];
    device.socket.on('message', () => (arrivals[device.requests.length - 1] ??= performance.now()));
  });
  afterEach(async () => {
    channels.close();
    await device.stop();
  });

  const observe = (path, { op = 'observeproperty', ...route } = {}) =>
    channels
      .open(device.url + path, op, { heartbeat: HEARTBEAT, ...route })
      .subscribe()
      .standing();
  const observeAll = (route) => Promise.all(PATHS.map((path) => observe(path, route)));
  /** The paths of the next `count` requests, and the ms from the first of them to the last. */
  async function nextRequests(count) {
    const from = device.requests.length;
    await until(() => device.requests.length >= from + count, `${count} requests`);
    const paths = device.requests.slice(from, from + count).map(({ path }) => path);
    return { paths, span: arrivals[from + count - 1] - arrivals[from] };
  }

  for (const [numbers, members] of Object.entries({
    'stay at a high number': { sequence: 5000 },
    'count every answer': { countsAnswers: true },
    'count every answer, sent apart': { countsAnswers: true, separate: true },
  })) {
    it(`renew one at a time, each in turn, where Observe numbers ${numbers}`, async () => {
      Object.assign(device, members);
      const watches = await observeAll({ op: 'subscribeevent' });
      const tokens = [...device.observers.keys()];
      const { paths, span } = await nextRequests(5);
      assert.deepEqual(paths, PATHS);
      assert.ok(span >= 3 * HEARTBEAT, `five came within ${span} ms`);
      assert.deepEqual([...device.observers.keys()], tokens);
      assert.deepEqual(
        watches.flatMap(({ values }) => values),
        [],
      );
    });
  }

  for (const [numbers, members, changes] of [
    ['went back', { sequence: 5000 }, 0],
    ['went back on a device that counts every answer', { countsAnswers: true }, 0],
    ['is the same as at the start', {}, 0],
    ['has gone on by a change since the restart', {}, 1],
    ['has jumped ahead', { sequence: 100 }, 500],
  ]) {
    it(`renew all at once after a restart, where the Observe number ${numbers}`, async () => {
      Object.assign(device, members);
      const watches = await observeAll({ heartbeat: 400 });
      device.reboot();
      device.sequence += changes;
      device.resources.set('/e', '1');
      const { paths, span } = await nextRequests(5);
      assert.deepEqual(paths, PATHS);
      assert.ok(span < 400, `they took ${span} ms`);
      assert.deepEqual(await watches[4].received(2), ['0', '1']);
    });
  }

  it('are put off by notifications, but not by those of an observation made after a restart', async () => {
    device.sequence = 5000;
    await observe('/a', { heartbeat: 400 });
    let value = 0;
    const changes = setInterval(() => ['/a', '/b'].forEach((path) => device.set(path, `${++value}`)), 20);
    try {
      await sleep(600);
      assert.equal(device.requests.length, 1);
      // This notification is still on its way when the next observation is made.
      device.set('/a', 'last');
      device.reboot();
      await observe('/b', { heartbeat: 400 });
      await until(() => device.observers.size === 2);
    } finally {
      clearInterval(changes);
    }
  });

  it('follow the shortest heartbeat at the address, for as long as that observation lasts', async () => {
    device.sequence = 5000;
    await observe('/a', { heartbeat: 60_000 });
    const watch = await observe('/b');
    await nextRequests(2);
    watch.close();
    await until(() => device.observers.size === 1);
    const before = device.requests.length;
    await sleep(3 * HEARTBEAT);
    assert.equal(device.requests.length, before);
  });

  it('are not made with a heartbeat of 0, except after a request has timed out', async () => {
    device.answerOptions = { 'Max-Age': 0 };
    await observeAll({ heartbeat: 0 });
    device.reboot();
    await sleep(300);
    assert.equal(device.requests.length, 5);
    device.deaf = true;
    await assert.rejects(channels.open(`${device.url}/a`, 'readproperty').request({}, 50), { code: 'timeout' });
    device.deaf = false;
    await until(() => device.observers.size === 5, 'all five', 5000);
  });

  it('survive a lost datagram', async () => {
    const watch = await observe('/a', { timeout: 2000 });
    const lost = [];
    device.resources.set('/a', (request) => {
      device.resources.set('/a', '1');
      lost.push(request);
    });
    assert.deepEqual([await watch.received(2), watch.states], [['0', '1'], ['opened']]);
    assert.equal(device.requests[2].messageId, lost[0].messageId);
  });

  for (const [reason, options, terms] of [
    ['a longer Max-Age', { 'Max-Age': 1 }, {}],
    ['cov:minPollingInterval', {}, { 'cov:minPollingInterval': 1 }],
  ]) {
    it(`wait for ${reason}`, async () => {
      device.answerOptions = options;
      await observe('/a', { form: { terms } });
      await nextRequests(1);
      assert.ok(arrivals[1] - arrivals[0] >= 990);
    });
  }

  it('pass over a resource that is fresh, while another needs them', async () => {
    device.sequence = 5000;
    device.answerOptions = { 'Max-Age': 3600 };
    await observe('/a');
    device.answerOptions = {};
    await observe('/b');
    // The first check must be of the older one, which the device may have forgotten before the other was made.
    assert.deepEqual((await nextRequests(1)).paths, ['/a']);
    device.set('/a', '1', { options: { 'Max-Age': 3600 } });
    assert.deepEqual((await nextRequests(3)).paths, ['/b', '/b', '/b']);
  });

  it('come 5 to 15 s after a short Max-Age of a notification, and not after that of their answer @slow', async function () {
    this.timeout(60000);
    device.sequence = 5000;
    await observeAll({ heartbeat: 60_000 });
    device.answerOptions = { 'Max-Age': 0 };
    device.set('/c', '1', { options: { 'Max-Age': 1 } });
    const notifiedAt = performance.now();
    await until(() => device.requests[5], 'the check', 20000);
    assert.equal(device.requests[5].path, '/c');
    assert.ok(arrivals[5] - notifiedAt >= 6000);
    await sleep(16000);
    assert.equal(device.requests.length, 6);
  });

  it('show in the trace, as do blocks', async () => {
    const lines = [];
    const network = { ...systemNetwork, trace: { enabled: true, log: (kind, text) => lines.push(`${kind} ${text}`) } };
    device.resources.set('/a', 'x'.repeat(1500));
    await observe('/a', { network, heartbeat: 400, affordance: { name: 'level' } });
    await until(() => lines.length >= 6);
    assert.deepEqual(lines.slice(0, 6), [
      'probe Observe level: registering',
      'probe Observe level: registered, at Observe number 1',
      'reply Block2 0, 1024 bytes',
      'reply Block2 1, 476 bytes',
      'probe Observe level: registering again',
      'probe Observe level: registered, at Observe number 1',
    ]);
  });
});
