const path = require('node:path');
const { NodeRed } = require('../test/support/node-red');
const { sleep } = require('../test/support/wait');

const MiB = 1024 * 1024;
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 7);
const WARM_UP_ROUNDS = 3;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** A Node-RED that tells its parent nothing about single messages. BENCH_PROFILE names a folder for CPU profiles. */
function startNodeRed({ settings, benchNodes = true, ...options } = {}) {
  const profile = process.env.BENCH_PROFILE ? ['--cpu-prof', `--cpu-prof-dir=${process.env.BENCH_PROFILE}`] : [];
  return NodeRed.start({
    modules: benchNodes ? { 'thingwire-bench-nodes': path.join(__dirname, 'nodes') } : {},
    nodeArguments: ['--expose-gc', ...profile],
    env: { PROBE_QUIET: '1' },
    settings: { apiMaxLength: '100mb', ...settings },
    ...options,
  });
}

/**
 * Measures each subject in turn, round after round, starting with another one each time. Gives each one's median, and
 * the median of its ratios to the first subject within a round.
 */
async function interleave(subjects, warmUp = WARM_UP_ROUNDS) {
  const names = Object.keys(subjects);
  const rounds = [];
  for (let round = -warmUp; round < ROUNDS; round++) {
    const results = {};
    for (const index of names.keys()) {
      const name = names.at((index + round) % names.length);
      results[name] = await subjects[name]();
    }
    if (round >= 0) rounds.push(results);
  }
  const summary = (name) => ({
    median: median(rounds.map((results) => results[name])),
    ratio: median(rounds.map((results) => results[name] / results[names[0]])),
  });
  return Object.fromEntries(names.map((name) => [name, summary(name)]));
}

/** The µs of CPU that Node-RED spends for each of `count` messages through a driver. `feed` sends them from outside. */
async function cpuPerMessage(red, driver, count, inFlight, feed) {
  await red.evaluate(`(RED) => RED.nodes.getNode('${driver}').begin(${count}, ${inFlight})`);
  await feed?.();
  return red.evaluate(`(RED) => RED.nodes.getNode('${driver}').ended`, 300_000);
}

/** In MiB, once the process has settled and the heap has been collected. */
async function memoryOf(red) {
  for (let pass = 0; pass < 3; pass++) {
    await red.evaluate(() => global.gc({ type: 'major', execution: 'sync', flavor: 'last-resort' }));
    await sleep(4000);
  }
  const { rss, heapUsed } = await red.evaluate(() => process.memoryUsage());
  return { rss: rss / MiB, heap: heapUsed / MiB };
}

function row(...cells) {
  console.log(`| ${cells.join(' | ')} |`);
}

function header(...cells) {
  console.log();
  row(...cells);
  row(...cells.map(() => '---'));
}

module.exports = { MiB, cpuPerMessage, header, interleave, median, memoryOf, row, startNodeRed };
