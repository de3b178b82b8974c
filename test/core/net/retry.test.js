const assert = require('node:assert/strict');
const { Retry } = require('../../../dist/src/net/retry');
const { withClock } = require('../consumer/clock');

const POLICY = { first: 100, growth: 2, longest: (elapsed) => (elapsed < 5000 ? 400 : 1000) };

describe('the retry loop', () => {
  const assertJittered = (delay, full) => assert.ok(delay >= full / 2 && delay <= full, `${delay} ms for ${full}`);

  it('backs off by its policy, and starts again after a reset', () =>
    withClock(async (clock) => {
      const retry = new Retry(() => {}, POLICY);
      for (const full of [100, 200, 400, 400]) assertJittered(retry.schedule(), full);
      await clock.tickAsync(5000);
      for (const full of [800, 1000]) assertJittered(retry.schedule(), full);
      retry.reset();
      assertJittered(retry.schedule(), 100);
    }));

  it('counts the time of the failed try, and waits as long as the peer asks', () =>
    withClock(async (clock) => {
      const tries = [];
      const retry = new Retry(() => tries.push(clock.now), POLICY);
      assert.equal(retry.schedule({ spent: 4000 }), 0);
      retry.schedule({ atLeast: 3000 });
      await clock.tickAsync(10_000);
      retry.schedule({ atLeast: 2 ** 40 });
      await clock.tickAsync(10_000);
      assert.deepEqual(tries, [3000]);
    }));

  it('runs early only a try that is pending, and none once it is stopped', () =>
    withClock(async (clock) => {
      let tries = 0;
      const retry = new Retry(() => tries++);
      retry.runNow();
      retry.schedule();
      retry.runNow();
      retry.runNow();
      retry.schedule();
      retry.stop();
      retry.schedule();
      assert.deepEqual([tries, retry.isPending, clock.countTimers()], [1, false, 0]);
    }));
});
