const assert = require('node:assert/strict');
const { PollTimer } = require('../../../dist/src/net/poll-timer');
const { withClock } = require('../consumer/clock');

/** Polls at once and then by the timer of one request. Each poll takes 10 ms. */
function startPolling(interval) {
  const timer = PollTimer.of('GET /state');
  const times = [];
  const poll = (dueAt) => {
    times.push(performance.now());
    setTimeout(() => timer.add(Object.assign(poller, { dueAt: dueAt + interval })), 10);
  };
  const poller = { interval, poll };
  poll(performance.now());
  return { times, stop: () => timer.remove(poller) };
}

describe('polls that make the same request', () => {
  it('start together, however far apart their observers began', () =>
    withClock(async (clock) => {
      const first = startPolling(1000);
      await clock.tickAsync(700);
      const second = startPolling(1000);
      await clock.tickAsync(2400);
      for (const each of [first, second]) each.stop();
      assert.deepEqual(first.times, [0, 1000, 2000, 3000]);
      assert.deepEqual(second.times, [700, 1000, 2000, 3000]);
      assert.equal(clock.countTimers(), 0);
    }));

  it('keep their own average pace on the rounds of the fastest, and their exact pace once that has gone', () =>
    withClock(async (clock) => {
      const [fast, slow] = [startPolling(1000), startPolling(1400)];
      await clock.tickAsync(7100);
      fast.stop();
      await clock.tickAsync(2800);
      slow.stop();
      assert.deepEqual(slow.times, [0, 1000, 3000, 4000, 6000, 7000, 8400, 9800]);
    }));
});
