// Listing and following a Home Assistant of 3,000 entities.
const { freePort } = require('../../test/support/ports');
const { sleep, until } = require('../../test/support/wait');
const { startLargeHomeAssistant } = require('../home-assistant');
const { header, median, memoryOf, row, startNodeRed } = require('../measuring');

const RUNS = Number(process.env.BENCH_ROUNDS ?? 5);

/** The ms from `act` until `isDone` holds inside Node-RED, and the longest block of its event loop. */
async function measure(red, act, isDone) {
  await red.evaluate((RED, require) => {
    global.delay = require('node:perf_hooks').monitorEventLoopDelay({ resolution: 1 });
    global.delay.enable();
  });
  await sleep(50);
  const start = performance.now();
  await act();
  await until(isDone, 'the step to end', 60_000);
  const time = performance.now() - start;
  // What a step leaves for later, such as telling the editor, counts too.
  await sleep(2500);
  return { time, block: await red.evaluate(() => global.delay.disable() && global.delay.max / 1e6) };
}

async function startWatchedNodeRed() {
  const red = await startNodeRed({ benchNodes: false });
  await red.evaluate((RED, require) => {
    const { discovery } = require('../../../dist/nodes/runtime/services').services(RED);
    global.discovery = discovery;
    RED.hooks.add('onSend.bench', ([{ msg }]) => void (global.payload = msg.payload));
  });
  return red;
}

const isListed = (red, server) =>
  red.evaluate(`() => {
    const source = global.discovery.sourceOf('source');
    return source?.state.state === 'ready' && source.count === ${server.things};
  }`);

/** Each run has new processes, so that loading the code and compiling it count. */
async function run() {
  const server = await startLargeHomeAssistant();
  const thing = { id: 'thing', type: 'wot-thing', thingId: server.firstThing };
  const observer = { id: 'observe', type: 'wot-observe', thing: 'thing', affordance: 'brightness' };
  const known = `global.discovery.things.get('${server.firstThing}')`;

  let red = await startWatchedNodeRed();
  const listing = await measure(
    red,
    () => red.deploy([{ id: 'source', type: 'wot-source', ...server.source }]),
    () => isListed(red, server),
  );
  const td = await red.evaluate(`() => JSON.stringify(${known}.document)`);
  const isRenamed = () => red.evaluate(`() => ${known}.title === 'Renamed'`);
  const renaming = await measure(red, () => server.renameFirst('Renamed'), isRenamed);
  await red.stop();

  red = await startWatchedNodeRed();
  const dropped = (base) => [{ ...thing, td, base, credentials: server.source.credentials }, observer];
  // The first Thing of any kind loads the consumer's code. Nothing listens there, so this step holds only that.
  const absent = `ws://127.0.0.1:${await freePort()}`;
  const loading = await measure(
    red,
    () => red.deploy(dropped(absent)),
    () => true,
  );
  const hasValue = () => red.evaluate(() => global.payload === 80);
  const subscribing = await measure(red, () => red.deploy(dropped()), hasValue);
  await Promise.all([red.stop(), server.stop()]);
  return {
    [`From the deploy of the source to the list of ${server.things} Things`]: listing,
    'From a rename of a device and its entities to the new title': renaming,
    'From the deploy of a node without a source to its first value': subscribing,
    'Before that: the first deploy of a Thing, with no server': loading,
  };
}

/** In MiB, over a Node-RED that has the pack and no source. */
async function memoryOfSource() {
  const server = await startLargeHomeAssistant();
  const reds = [await startWatchedNodeRed(), await startWatchedNodeRed()];
  await reds[1].deploy([{ id: 'source', type: 'wot-source', ...server.source }]);
  await until(() => isListed(reds[1], server), 'the list');
  const [idle, listed] = await Promise.all(reds.map(memoryOf));
  await Promise.all([server, ...reds].map((each) => each.stop()));
  return { rss: listed.rss - idle.rss, heap: listed.heap - idle.heap };
}

async function homeassistant() {
  const runs = [];
  for (let count = 0; count < RUNS; count++) runs.push(await run());
  const summary = (values) => `${median(values).toFixed(0)} ms, at most ${Math.max(...values).toFixed(0)} ms`;
  header('Home Assistant with 3,000 entities', 'Time', 'Longest block of the event loop');
  for (const step of Object.keys(runs[0]))
    row(step, ...['time', 'block'].map((figure) => summary(runs.map((results) => results[step][figure]))));
  const { rss, heap } = await memoryOfSource();
  header('Case', 'Resident', 'Heap');
  row('Memory for the source and its Things', `${rss.toFixed(0)} MiB`, `${heap.toFixed(0)} MiB`);
}

module.exports = { homeassistant };
