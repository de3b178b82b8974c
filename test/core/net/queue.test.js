const assert = require('node:assert/strict');
const fc = require('fast-check');
const { Queue } = require('../../../dist/src/net/queue');
const { withClock } = require('../consumer/clock');

const TIMEOUT = 1000;
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ add: fc.subarray(['a', 'b', 'c']), caller: fc.nat(1) }) },
  { weight: 3, arbitrary: fc.record({ finish: fc.nat(), fails: fc.boolean() }) },
  fc.record({ wait: fc.nat(700) }),
  fc.record({ abandon: fc.nat(1) }),
);

describe('the queue of a Thing', () => {
  it('ends each job once, keeps lanes in order, and starts nothing late or beyond its concurrency', async () => {
    const property = fc.asyncProperty(
      fc.integer({ min: 1, max: 3 }),
      fc.array(step, { maxLength: 60, size: 'max' }),
      (concurrency, steps) =>
        withClock(async (clock) => {
          const queue = new Queue(concurrency, TIMEOUT);
          const callers = [{}, {}];
          const [jobs, faults] = [[], []];
          const running = () => jobs.filter((job) => job.finish && !job.over);
          const add = (lanes, caller) => {
            const job = { lanes, caller, addedAt: clock.now };
            const earlier = [...jobs];
            jobs.push(job);
            const work = (abort) =>
              new Promise((resolve, reject) => {
                if (job.finish || job.abandoned) faults.push('started twice, or after it was abandoned');
                if (clock.now - job.addedAt >= TIMEOUT) faults.push('started late');
                if (running().length >= concurrency) faults.push('too many at once');
                const sharesLane = (other) => other.lanes.some((lane) => lanes.includes(lane));
                if (running().some(sharesLane)) faults.push('two in one lane');
                if (jobs.slice(earlier.length + 1).some((later) => later.finish && sharesLane(later)))
                  faults.push('overtaken');
                job.finish = (fails) => {
                  job.over = true;
                  return fails ? reject(new Error('refused')) : resolve();
                };
                abort.on(() => (job.over = true));
              });
            const ended = () => (job.endedAt = clock.now);
            queue.run(work, { caller }, lanes).then(ended, ended);
          };

          for (const { add: lanes, caller, finish, fails, wait = 0, abandon } of steps) {
            if (lanes) add(lanes, callers[caller]);
            if (finish !== undefined) running()[finish % running().length]?.finish(fails);
            if (abandon !== undefined) {
              for (const job of jobs) job.abandoned ||= job.caller === callers[abandon];
              queue.abandon(callers[abandon]);
            }
            await clock.tickAsync(wait);
            const [oldest] = jobs.filter((job) => job.endedAt === undefined);
            if (oldest && running().length === 0) faults.push('idle with work waiting');
          }
          await clock.tickAsync(2 * TIMEOUT);
          assert.deepEqual(faults, []);
          for (const job of jobs) assert.ok(job.endedAt - job.addedAt <= TIMEOUT, 'it ended by its deadline');
          assert.equal(clock.countTimers(), 0);
        }),
    );
    await fc.assert(property, { seed: 7, numRuns: 60 });
  });
});
