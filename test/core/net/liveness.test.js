const assert = require('node:assert/strict');
const { WotError } = require('../../../dist/src/errors');
const { checkLiveness, watchLiveness } = require('../../../dist/src/net/liveness');
const { withClock } = require('../consumer/clock');

const ADDRESS = { scheme: 'http', host: 'lamp.test', port: 80 };
const never = () => new Promise(() => {});

/** Runs `body` with a way to add subscriptions at one address, and checks that stopping them leaves no timer. */
function withMonitor(body) {
  return withClock(async (clock) => {
    const [probes, lost, watches] = [[], [], []];
    const watch = (name, { heartbeat = 30_000, answer = async () => {}, suspected } = {}) => {
      const probe = () => probes.push([name, clock.now]) && answer();
      const watched = { heartbeat, timeout: 2000, probe, suspected, lost: () => lost.push([name, clock.now]) };
      watches.push(watchLiveness(ADDRESS, watched));
      return watches.at(-1);
    };
    try {
      await body({ clock, watch, probes, lost });
    } finally {
      for (const each of watches) each.stop();
    }
    await clock.tickAsync(0);
    assert.equal(clock.countTimers(), 0);
  });
}

describe('the liveness monitor of an address', () => {
  it('probes once per heartbeat for all subscriptions', () =>
    withMonitor(async ({ clock, watch, probes }) => {
      for (const name of ['a', 'b', 'c']) await clock.tickAsync(1000, watch(name));
      await clock.tickAsync(60_000);
      assert.deepEqual(probes, [
        ['a', 30_000],
        ['a', 60_000],
      ]);
    }));

  it('never probes with a heartbeat of 0, nor while notifications arrive', () =>
    withMonitor(async ({ clock, watch, probes }) => {
      const unchecked = watch('a', { heartbeat: 0 });
      await clock.tickAsync(600_000);
      unchecked.stop();
      const busy = watch('b');
      for (let count = 0; count < 10; count++) await clock.tickAsync(20_000, busy.heard());
      assert.deepEqual(probes, []);
    }));

  it('takes no notification of a later subscription as proof for an earlier one', () =>
    withMonitor(async ({ clock, watch, probes }) => {
      watch('early');
      await clock.tickAsync(10_000);
      const late = watch('late');
      for (let count = 0; count < 10; count++) await clock.tickAsync(10_000, late.heard());
      assert.deepEqual(probes, [['early', 30_000]]);
    }));

  it('keeps its pace when the oldest subscription is closed', () =>
    withMonitor(async ({ clock, watch, probes }) => {
      const first = watch('a');
      watch('b');
      await clock.tickAsync(20_000);
      first.heard();
      first.stop();
      await clock.tickAsync(40_000);
      assert.deepEqual(probes, [['b', 50_000]]);
    }));

  it('waits as long as the protocol says, even beyond the range of a timer', () =>
    withMonitor(async ({ clock, watch, probes }) => {
      const observation = watch('a');
      observation.heard(2 ** 32 * 1000);
      await clock.tickAsync(30_000);
      assert.ok((await clock.nextAsync()) > 1e9, 'it sleeps');
      const start = clock.now;
      observation.heard(5000);
      await clock.tickAsync(5000);
      assert.deepEqual(probes, [['a', start + 5000]]);
    }));

  it('ends all subscriptions within a heartbeat and a timeout, but none that began during the probe', () =>
    withMonitor(async ({ clock, watch, lost }) => {
      watch('a', { answer: never });
      watch('b');
      await clock.tickAsync(31_000);
      watch('c');
      await clock.tickAsync(5000);
      assert.deepEqual(lost, [
        ['a', 32_000],
        ['b', 32_000],
      ]);
    }));

  it('ignores a failed probe if a notification arrived during it', () =>
    withMonitor(async ({ clock, watch, lost }) => {
      const subscription = watch('a', { answer: never });
      await clock.tickAsync(31_000);
      subscription.heard();
      await clock.tickAsync(5000);
      assert.deepEqual(lost, []);
    }));

  it('checks at once when asked, whatever the heartbeat, and at most once a second', () =>
    withMonitor(async ({ clock, watch, probes }) => {
      watch('a', { heartbeat: 0 });
      await clock.tickAsync(100);
      for (let count = 0; count < 5; count++) await clock.tickAsync(100, checkLiveness(ADDRESS));
      await clock.tickAsync(60_000);
      assert.deepEqual(probes, [
        ['a', 100],
        ['a', 1100],
      ]);
    }));

  it('goes on with the next subscription when the probed one is closed', () =>
    withMonitor(async ({ clock, watch, lost }) => {
      const first = watch('a', { answer: never });
      watch('b', { answer: () => Promise.reject(new WotError('unreachable', 'refused')) });
      await clock.tickAsync(100);
      checkLiveness(ADDRESS);
      await clock.tickAsync(100);
      first.stop();
      await clock.tickAsync(10);
      assert.deepEqual(lost, [['b', 200]]);
    }));

  it('does not suspect a subscription that began after the sign of a restart', () =>
    withMonitor(async ({ clock, watch }) => {
      let renewals = 0;
      const subscribe = () => {
        const subscription = watch('renewed', {
          suspected() {
            renewals++;
            subscription.stop();
            checkLiveness(ADDRESS);
            setTimeout(subscribe, 200);
          },
        });
      };
      watch('other');
      subscribe();
      await clock.tickAsync(100);
      checkLiveness(ADDRESS);
      await clock.tickAsync(20_000);
      assert.equal(renewals, 1);
    }));
});
