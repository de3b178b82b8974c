const assert = require('node:assert/strict');
const fc = require('fast-check');
const { Feed } = require('../../../dist/src/consumer/watching/feed');
const { WotError } = require('../../../dist/src/errors');
const { withClock } = require('./clock');

/** A device that refuses connections while it is down, and a feed on it. */
function rig() {
  const device = { up: true, open: new Set(), tries: 0, reports: 0 };
  const attempt = (listener) => {
    device.tries++;
    const timer = setTimeout(() => {
      if (!device.up) return listener.ended(new WotError('unreachable', 'refused'));
      device.open.add(listener);
      listener.opened('connected');
    }, 5);
    return { close: () => clearTimeout(timer) ?? void device.open.delete(listener) };
  };
  device.stop = () => {
    device.up = false;
    for (const listener of device.open)
      device.open.delete(listener) && listener.ended(new WotError('unreachable', 'closed'));
  };
  const feed = new Feed(attempt, { stateChanged: (isNewOutage) => (device.reports += isNewOutage) });
  return { device, feed };
}

describe('a subscription', () => {
  const outages = fc.array(
    fc.oneof(fc.nat(100), fc.integer({ min: 1500, max: 50_000 }), fc.integer({ min: 70_000, max: 200_000 })),
    { maxLength: 4 },
  );

  it('returns once and in time after any outages, shows the right state, and reports each at most once', async () => {
    const property = fc.asyncProperty(outages, fc.boolean(), (lengths, closeWhileDown) =>
      withClock(async (clock) => {
        const { device, feed } = rig();
        feed.start();
        await clock.tickAsync(3000);
        for (const length of lengths) {
          const [reports, tries] = [device.reports, device.tries];
          device.stop();
          await clock.tickAsync(length);
          assert.notEqual(feed.state.state, 'connected');
          if (length >= 1500) assert.deepEqual([feed.state.state, device.reports - reports], ['disconnected', 1]);
          assert.ok(device.tries - tries <= 6 + length / 1200, 'it backs off');
          device.up = true;
          await clock.tickAsync(length < 60_000 ? 5000 : 30_000);
          assert.deepEqual([feed.state.state, device.open.size], ['connected', 1]);
          assert.ok(device.reports - reports <= 1);
        }
        if (closeWhileDown) device.stop();
        await feed.close();
        assert.deepEqual([device.open.size, clock.countTimers()], [0, 0]);
      }),
    );
    await fc.assert(property, { seed: 7, numRuns: 40 });
  });

  it('returns within a second of an announcement, even if the device is not ready at once', () =>
    withClock(async (clock) => {
      const { device, feed } = rig();
      device.stop();
      feed.start();
      await clock.tickAsync(200_000);
      feed.announced();
      await clock.tickAsync(100);
      device.up = true;
      await clock.tickAsync(900);
      assert.deepEqual([feed.state.state, device.open.size], ['connected', 1]);
    }));

  it('tries at once when a request succeeds again, but not after each request', () =>
    withClock(async (clock) => {
      const { device, feed } = rig();
      device.stop();
      feed.start();
      await clock.tickAsync(200_000);
      // Ends just after a try, so that the next is at least 7 s away.
      for (const before = device.tries; device.tries === before;) await clock.nextAsync();
      await clock.tickAsync(10);
      const { tries } = device;
      for (let count = 0; count < 50; count++) await clock.tickAsync(100, feed.recovered());
      assert.equal(device.tries - tries, 1);
    }));

  it('waits as long as a busy Thing asks, within a bound', () =>
    withClock(async (clock) => {
      const tries = [];
      const attempt = () => {
        throw new WotError('rejected', 'busy', {
          retryAfter: tries.push(performance.now()) === 1 ? 10_000 : 3_600_000,
        });
      };
      new Feed(attempt, { stateChanged() {} }).start();
      await clock.tickAsync(40_000);
      assert.deepEqual(tries, [0, 10_000, 35_000]);
    }));

  it('reports once, and backs off, where a server accepts each try and ends it at once', () =>
    withClock(async (clock) => {
      const { device, feed } = rig();
      feed.start();
      for (let elapsed = 0; elapsed < 20_000; elapsed += 50) {
        await clock.tickAsync(50);
        device.stop();
        device.up = true;
      }
      await feed.close();
      assert.equal(device.reports, 1);
      assert.ok(device.tries < 25);
    }));
});
