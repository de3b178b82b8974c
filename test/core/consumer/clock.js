const FakeTimers = require('@sinonjs/fake-timers');

/** Runs `body` with a clock that only `clock.tickAsync` moves. */
async function withClock(body) {
  const clock = FakeTimers.install({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'],
  });
  try {
    await body(clock);
  } finally {
    clock.uninstall();
  }
}

module.exports = { withClock };
