// `npm run soak -- [minutes] [seed]`: 200 Things under random faults and redeploys. docs/faults.md has the method.
const os = require('node:os');
const { BINDINGS } = require('../test/devices/counter');
const { Device, injectFault } = require('../test/faults/device');
const { nodesFor, Runner } = require('../test/faults/hub');
const { breachesOf, commandsOf, statusOf } = require('../test/faults/invariants');
const { recoveryBreaches, seconds, timesOf } = require('../test/faults/recovery');
const { startHost } = require('../test/support/hosts');
const { sleep, until } = require('../test/support/wait');
const { header, median, MiB, row } = require('./measuring');

const THINGS = 200;
const FAULT_KINDS = ['killed', 'frozen', 'cut', 'broker', 'behindBroker'];
const EVENT_PERIOD = 2000;
/** Short enough for a subscription that a quick restart has lost to be back within the bound. */
const HEARTBEAT = 10_000;
const INPUT_PERIOD = 10_000;
const HEAP_SAMPLES = 40;
/** The MiB by which the heap may rise over the second half: compiled code and pools vary by about half of that. */
const FLAT = 2;
const RETURN_BOUND = 30_000;

/** Mulberry32: the same seed gives the same faults in the same order. */
function randomFrom(seed) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
  return { between: (low, high) => low + next() * (high - low), of: (list) => list[Math.floor(next() * list.length)] };
}

/** Calls `act` after each pause, for as long as that is before `end`. */
async function repeat(end, pause, act) {
  for (let wait = pause(); Date.now() + wait < end; wait = pause()) {
    await sleep(wait);
    await act();
  }
}

function injectFaults(device, random, end) {
  const pause = () => (device.faults.length > 0 ? RETURN_BOUND + 5000 : 0) + random.between(5000, 180_000);
  return repeat(end, pause, async () => {
    const fault = await injectFault(device, random.of(FAULT_KINDS));
    const length = random.between(0, random.of([1000, 10_000, 30_000, 100_000]));
    await sleep(Math.max(Math.min(length, end - Date.now()), 0));
    await fault.repair();
  });
}

function redeployOften(runner, random, end) {
  const touches = ({ id }) => id === runner.flow[1].id || random.between(0, 1) < 0.1;
  return repeat(
    end,
    () => random.between(5000, 60_000),
    () => runner.redeploy(random.of(['full', 'flows', 'nodes']), touches),
  );
}

async function sampleHeap({ red }, start, end) {
  const samples = [];
  const collect = () => global.gc() ?? global.gc() ?? process.memoryUsage();
  await repeat(
    end,
    () => (end - start) / HEAP_SAMPLES,
    async () => {
      const { heapUsed, rss } = await red.evaluate(collect, 60_000);
      samples.push({ minute: (Date.now() - start) / 60_000, heap: heapUsed / MiB, rss: rss / MiB });
      console.log(`minute ${samples.at(-1).minute.toFixed(1)}: heap ${samples.at(-1).heap.toFixed(1)} MiB`);
    },
  );
  return samples;
}

/** By the median of the slopes between all pairs, which a sample taken in the midst of a deploy does not distort. */
function growthOver(samples) {
  const slopes = samples.flatMap((a, index) =>
    samples.slice(index + 1).map((b) => (b.heap - a.heap) / (b.minute - a.minute)),
  );
  return median(slopes) * (samples.at(-1).minute - samples[0].minute);
}

/** Each fault, with the nodes of its device as they were until the next one. */
function episodesOf(runner, devices) {
  return devices.flatMap(({ name, faults }) =>
    faults.map((fault, index) => {
      const next = faults[index + 1]?.from ?? Infinity;
      const nodes = [...runner.nodes.values()]
        .filter(({ device, watches }) => device === name && watches)
        .map((node) => ({ ...node, timeline: node.timeline.filter(({ at }) => at < next) }));
      return { fault, nodes };
    }),
  );
}

function report(runner, devices, samples, episodes) {
  const inputs = [...runner.inputs.values()];
  const commands = [...commandsOf(runner, devices)];
  const entries = [...runner.nodes.values()].flatMap(({ timeline }) => timeline);
  const count = (list, test) => list.filter(test).length;
  const returns = episodes.flatMap(({ fault, nodes }) => nodes.map((node) => timesOf(node, fault).returned));
  const heaps = (some) => median(some.map(({ heap }) => heap)).toFixed(1);
  const quarter = (index) => samples.slice((samples.length * index) / 4, (samples.length * (index + 1)) / 4);
  const faults = FAULT_KINDS.map((kind) => `${count(episodes, ({ fault }) => fault.kind === kind)} ${kind}`);
  const figures = {
    Faults: faults.join(', '),
    Redeploys: runner.deploys.length - 1,
    'Slowest closing of all nodes, ms': Math.round(Math.max(...runner.deploys.map(({ closing }) => closing))),
    Inputs: inputs.length,
    'Ended in an output': count(inputs, ({ outputs }) => outputs > 0),
    'Ended in an error': count(inputs, ({ ends }) => ends[0]?.error),
    'Unaccounted for': runner.unended.length,
    'Commands acted on': count(commands, ({ times }) => times.length > 0),
    'Commands acted on twice': count(commands, ({ times }) => times.length > 1),
    'Commands acted on after their end': count(commands, ({ lateBy }) => lateBy),
    'Values and events delivered': count(entries, ({ value }) => value !== undefined),
    'From return to next value, median and most, s': [median(returns), Math.max(...returns)].map(seconds).join(', '),
    'Heap in each quarter, median, MiB': [0, 1, 2, 3].map((index) => heaps(quarter(index))).join(', '),
    'Resident memory at the end, MiB': Math.round(samples.at(-1).rss),
  };
  header('Figure', 'Value');
  for (const figure of Object.entries(figures)) row(...figure);
}

async function soak(hub, devices, minutes, seed) {
  const runner = await Runner.start(hub, 'soak', { port: 1880, nodeArguments: ['--expose-gc'] });
  await runner.deploy(devices.flatMap((device) => nodesFor(device, { fields: () => ({ heartbeat: HEARTBEAT }) })));
  await until(
    () => [...runner.nodes.values()].every((node) => !node.watches || statusOf(node) === 'green'),
    'the flow',
    90_000,
  );
  runner.forgetStartErrors();
  const start = Date.now();
  const end = start + minutes * 60_000;
  const stopDriving = runner.drive(INPUT_PERIOD);
  const [samples] = await Promise.all([
    sampleHeap(runner, start, end),
    redeployOften(runner, randomFrom(seed), end),
    ...devices.map((device, index) => injectFaults(device, randomFrom(seed * 1000 + index + 1), end)),
  ]);
  await sleep(RETURN_BOUND + 2 * EVENT_PERIOD);
  stopDriving();
  await until(() => runner.unended.length === 0, '', 15_000).catch(() => {});

  const episodes = episodesOf(runner, devices);
  const growth = growthOver(samples.slice(samples.length / 2));
  report(runner, devices, samples, episodes);
  row('Heap growth over the second half, MiB', growth.toFixed(2));
  const breaches = [
    ...breachesOf(runner, devices),
    ...episodes.flatMap(({ fault, nodes }) => [...recoveryBreaches(runner, nodes, fault, { bound: RETURN_BOUND })]),
    ...(growth <= FLAT ? [] : [`the heap grew by ${growth.toFixed(2)} MiB`]),
  ];
  await runner.red.stop();
  return breaches;
}

async function main([minutes = 20, seed = 1]) {
  if (!(minutes >= 1 && minutes <= 1440 && Number.isInteger(seed)))
    throw new Error('Usage: npm run soak -- [minutes, from 1 to 1440] [seed, a whole number]');
  if (process.getuid?.() !== 0) throw new Error('Run it as root on Linux: it makes network namespaces.');
  console.log(`${os.cpus()[0].model}, ${os.availableParallelism()} cores, Node ${process.version}, seed ${seed}`);
  const hub = await startHost();
  const devices = [];
  while (devices.length < THINGS / Object.keys(BINDINGS).length) {
    const subnet = devices.length + 1;
    devices.push(await Device.start(hub, `device${subnet}`, subnet, { period: EVENT_PERIOD }));
  }
  const breaches = await soak(hub, devices, minutes, seed);
  await Promise.all([...devices, hub].map((each) => each.stop()));
  console.log(`\n${breaches.length} breaches`, ...breaches.slice(0, 100).map((line) => `\n${line}`));
  process.exitCode = breaches.length > 0 ? 1 : 0;
}

main(process.argv.slice(2).map(Number)).catch((error) => {
  console.error(error);
  process.exit(1);
});
