const assert = require('node:assert/strict');
const { WotError } = require('../../../dist/src/errors');
const { Abort } = require('../../../dist/src/net/abort');
const { Deadline, withDeadline } = require('../../../dist/src/net/deadline');
const { unlessAborted } = require('../../../dist/src/net/unless-aborted');
const { withClock } = require('../consumer/clock');

const LATE = new WotError('timeout', 'late');
const CLOSED = new WotError('unreachable', 'closed');

describe('an abort', () => {
  it('tells each listener once, but none that was removed, even by another listener', () => {
    const abort = new Abort();
    const told = [];
    const [removed, last] = [() => told.push('removed'), (reason) => told.push(reason)];
    for (const listener of [() => abort.off(removed), removed, last]) abort.on(listener);
    abort.abort(LATE);
    abort.abort(CLOSED);
    assert.deepEqual([told, abort.reason], [[LATE], LATE]);
  });

  it('tells a step only while it runs, or at once if it starts too late', async () => {
    const abort = new Abort();
    const told = [];
    assert.equal(await abort.during(Promise.resolve(1), () => told.push('ended')), 1);
    const running = abort.during(Promise.resolve(), () => told.push('running'));
    abort.abort(LATE);
    await Promise.all([running, abort.during(Promise.resolve(), () => told.push('late'))]);
    assert.deepEqual(told, ['running', 'late']);
  });
});

describe('a deadline', () => {
  it('fires at its time and not before', () =>
    withClock(async (clock) => {
      const [deadline, endless] = [new Deadline(1001, () => LATE), new Deadline(Infinity, () => LATE)];
      await clock.tickAsync(1000);
      assert.equal(deadline.reason, undefined);
      await clock.tickAsync(3);
      endless.clear();
      assert.deepEqual([deadline.reason, endless.reason, clock.countTimers()], [LATE, undefined, 0]);
    }));

  it('follows its parent until it is cleared', () =>
    withClock(async (clock) => {
      const parent = new Abort();
      const child = () => new Deadline(1000, () => LATE, parent);
      const [cleared, running] = [child(), child()];
      cleared.clear();
      parent.abort(CLOSED);
      assert.deepEqual([cleared.reason, running.reason, child().reason], [undefined, CLOSED, CLOSED]);
      assert.equal(clock.countTimers(), 0);
    }));

  it('ends late work, starts none for an aborted parent, and leaves no timer', () =>
    withClock(async (clock) => {
      const run = (work, parent) => withDeadline(100, () => LATE, work, parent).catch((error) => error);
      const parent = new Abort();
      parent.abort(CLOSED);
      assert.deepEqual([await run(async () => 1), await run(async () => 1, parent)], [1, CLOSED]);
      assert.equal(clock.countTimers(), 0);
      const hanging = run((deadline) => unlessAborted(new Promise(() => {}), deadline));
      await clock.tickAsync(100);
      assert.equal(await hanging, LATE);
    }));
});
