const assert = require('node:assert/strict');
const fc = require('fast-check');
const { WotError } = require('../../../dist/src/errors');
const { Quota } = require('../../../dist/src/net/scheduled');
const { leaseScheduler, Scheduler } = require('../../../dist/src/net/scheduler');
const { signOfLife } = require('../../../dist/src/net/sign-of-life');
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

/** Sends requests that each take `takes` ms, or are never answered, and notes when each left. */
function recorder() {
  const sent = [];
  const send = (scheduler, name, { takes = 10, unit, ...members } = {}) => {
    const job = jobOf(members);
    const attempt = () =>
      sent.push([name, performance.now()]) && (takes < Infinity ? sleep(takes) : new Promise(() => {}));
    scheduler.send(attempt, job, { unit }).catch(() => {});
    return job;
  };
  return { sent, send, names: () => sent.map(([name]) => name) };
}

const jobOf = (members) => Object.assign(new Abort(), { deadline: performance.now() + TIMEOUT }, members);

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

  it('keeps the longest pause over all schemes of a host and port, for as long as that is asked for', () =>
    withClock(async (clock) => {
      const { sent, send } = recorder();
      const [short, long] = [leaseScheduler('http://lamp.test/a', 20), leaseScheduler('ws://lamp.test:80', 100)];
      for (const name of ['a', 'b', 'c']) send(short.value, name);
      await clock.tickAsync(115);
      long.release();
      await clock.tickAsync(1000);
      short.release();
      assert.deepEqual(Object.fromEntries(sent), { a: 0, b: 110, c: 140 });
      assert.equal(clock.countTimers(), 0);
    }));

  it('sends messages before polls, but a poll after every eight', () =>
    withClock(async (clock) => {
      const { send, names } = recorder();
      const scheduler = new Scheduler();
      for (const name of 'abc') send(scheduler, name, { unit: 1, isPoll: true });
      for (const name of '0123456789') send(scheduler, name, { unit: 1 });
      await clock.tickAsync(1000);
      assert.equal(names().join(''), 'a01234567b89c');
    }));

  it("keeps to a Thing's concurrency over its addresses, where a backlog of polls at one does not delay another", () =>
    withClock(async (clock) => {
      const { sent, send } = recorder();
      const [polled, written, quota] = [new Scheduler(), new Scheduler(), new Quota(1)];
      for (const name of 'abc') send(polled, name, { quota, isPoll: true });
      send(written, 'write', { quota });
      send(polled, 'unrelated');
      await clock.tickAsync(1000);
      assert.deepEqual(Object.fromEntries(sent), { a: 0, unrelated: 0, write: 10, b: 20, c: 30 });
    }));

  it('lets other units go on after 500 ms, and after 50 ms once a unit has timed out', () =>
    withClock(async (clock) => {
      const { sent, send } = recorder();
      const scheduler = new Scheduler();
      const first = send(scheduler, 'dead', { unit: 9, takes: Infinity });
      send(scheduler, 'dead again', { unit: 9, takes: Infinity });
      send(scheduler, 'healthy', { unit: 1 });
      await clock.tickAsync(2000);
      first.abort(new WotError('timeout', 'no answer'));
      send(scheduler, 'healthy again', { unit: 1 });
      await clock.tickAsync(1000);
      assert.deepEqual(Object.fromEntries(sent), { dead: 0, healthy: 500, 'dead again': 2000, 'healthy again': 2050 });
    }));

  it('makes one probe for all the commands that wait for a silent Thing', () =>
    withClock(async (clock) => {
      const scheduler = new Scheduler();
      let probes = 0;
      const probe = () => sleep(100, probes++);
      const ends = Promise.all(
        [1, 2, 3].map(() => signOfLife(scheduler, 'http', probe, jobOf(), {}).then(() => clock.now)),
      );
      await clock.tickAsync(1000);
      assert.deepEqual([probes, await ends], [1, [100, 100, 100]]);
    }));
});
