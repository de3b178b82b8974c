// On an overloaded machine a process may wait seconds for a core. That is no fault of its own, and Linux counts it.
const fs = require('node:fs');

const SAMPLE_PERIOD = 100;

/** Gives a function that says how many ms, between two times, the process was ready to run and could not. */
function watchStarvation(child) {
  const samples = [];
  const file = `/proc/${child.pid}/schedstat`;
  const timer = setInterval(() => {
    if (fs.existsSync(file))
      samples.push({ at: Date.now(), waited: fs.readFileSync(file, 'utf8').split(' ')[1] / 1e6 });
  }, SAMPLE_PERIOD).unref();
  child.on('exit', () => clearInterval(timer));
  const until = (time) => samples.findLast(({ at }) => at <= time)?.waited ?? 0;
  return (from, to) => until(to) - until(from);
}

module.exports = { watchStarvation };
