const assert = require('node:assert/strict');
const fc = require('fast-check');
const { WotError } = require('../../../dist/src/errors');
const { Scheduler } = require('../../../dist/src/net/scheduler');
const { Abort } = require('../../../dist/src/net/abort');
const { withClock } = require('../consumer/clock');

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const TIMEOUT = 10000;

/** A device that serves `most` requests at once, each for `takes` ms, behind a scheduler. */
function busyDevice(most, takes) {
  const scheduler = new Scheduler();
  const device = { most, inFlight: 0, peak: 0, served: [], late: [] };
  device.send = (name, abortAfter = TIMEOUT) => {
    const job = Object.assign(new Abort(), { deadline: performance.now() + TIMEOUT });
    setTimeout(() => job.abort(new WotError('timeout', 'aborted')), abortAfter);
    const attempt = async () => {
      if (job.reason) device.late.push(name);
      if (device.inFlight >= device.most) throw new WotError('rejected', 'busy', { busy: true });
      device.peak = Math.max(device.peak, ++device.inFlight);
      device.served.push(name);
      await sleep(takes);
      device.inFlight--;
    };
    return scheduler.send(attempt, job).then(
      () => 'done',
      ({ code }) => code,
    );
  };
  return device;
}

describe('the scheduler of an address', () => {
  it('has each request served once unless it was aborted, and sends none after that', () => {
    const request = fc.record({ at: fc.nat(2000), abortAfter: fc.option(fc.nat(500), { nil: undefined, freq: 2 }) });
    const requests = fc.array(request, { maxLength: 25, size: 'max' });
    const property = fc.asyncProperty(fc.integer({ min: 1, max: 4 }), fc.nat(150), requests, (most, takes, list) =>
      withClock(async (clock) => {
        const device = busyDevice(most, takes);
        const outcomes = Promise.all(
          list.map(({ at, abortAfter }, name) => sleep(at).then(() => device.send(name, abortAfter))),
        );
        await clock.runAllAsync();
        for (const [name, outcome] of (await outcomes).entries()) {
          assert.equal(device.served.filter((each) => each === name).length, outcome === 'done' ? 1 : 0);
          if (list[name].abortAfter === undefined) assert.equal(outcome, 'done');
        }
        assert.deepEqual(device.late, []);
      }),
    );
    return fc.assert(property, { seed: 11, numRuns: 60 });
  });

  it('sends fewer at a time after a refusal, and any number again after a quiet minute', () =>
    withClock(async (clock) => {
      const device = busyDevice(2, 20);
      const burst = async () => {
        device.peak = 0;
        for (let name = 0; name < 10; name++) device.send(name);
        await clock.tickAsync(500);
        return device.peak;
      };
      await burst();
      device.most = Infinity;
      assert.ok((await burst()) <= 2);
      await clock.tickAsync(61000);
      assert.equal(await burst(), 10);
    }));
});
