// What an idle subscribed device receives, and what many of them cost. Every setting is at its default.
const { BINDINGS } = require('../../test/devices/counter');
const { Device } = require('../../test/faults/device');
const { nodesFor, Runner } = require('../../test/faults/hub');
const { statusOf } = require('../../test/faults/invariants');
const { cable, startHost } = require('../../test/support/hosts');
const { sleep, until } = require('../../test/support/wait');
const { header, row } = require('../measuring');

const THINGS = 200;
/** The ms for the connections of the start to close, and for V8 to collect after it. */
const SETTLING = 90_000;
const MINUTES = 2;
const TARGETS = { contacts: 2, cpuPercent: 1 };
const POLLED = ['modbus'];
/** On these protocols, the cost of a check depends on the device. The usual Counter is the costlier kind. */
const VARIANTS = {
  options: { bindings: ['webhook', 'coap'], showsHooks: true, observeNumber: 100 },
  titles: { webhook: 'subscription answers GET', coap: 'Observe number over 16' },
};

/** nftables matches for what arrives at a port. A WebSocket ping starts with 0x89, and MQTT's PINGREQ with 0xc0. */
const KINDS = {
  connections: 'tcp flags & (syn | ack) == syn',
  messages: 'tcp flags & psh == psh',
  pings: 'tcp flags & psh == psh @ih,0,8 { 0x89, 0xc0 }',
  datagrams: 'meta l4proto udp',
  packets: 'meta l4proto { tcp, udp }',
};

const isPolled = ({ id }) => POLLED.includes(id.split('.')[1]);
const portOf = (td) => Number(/:\/\/[\d.]+:(\d+)/.exec(JSON.stringify(td))[1]);

/** Has the device's kernel count what arrives for each Thing. Returns what reads the counts, by protocol and kind. */
function startCounting({ host, things, link }) {
  const rules = things.flatMap(({ binding, td }) =>
    Object.entries(KINDS).map(
      ([kind, match]) => `iifname "${link}" ${match} th dport ${portOf(td)} counter comment "${binding} ${kind}"`,
    ),
  );
  host.run(`nft 'table ip counts { chain arriving { type filter hook input priority 0; ${rules.join('; ')}; }; }'`);
  return () => {
    const counts = Object.fromEntries(things.map(({ binding }) => [binding, {}]));
    const listing = host.run('nft list table ip counts');
    for (const [, count, binding, kind] of listing.matchAll(/packets (\d+) .* comment "(\w+) (\w+)"/g))
      counts[binding][kind] = Number(count);
    return counts;
  };
}

/** Two observed properties and an event on each Thing. */
function severalSubscriptions(device) {
  const nodes = nodesFor(device, { verbs: ['observe', 'subscribe'] });
  const observers = nodes.filter(({ type }) => type === 'wot-observe');
  return [...nodes, ...observers.map((node) => ({ ...node, id: `${node.id}.limit`, affordance: 'limit' }))];
}

/** The first 200 Things that `isWanted` picks, each with an observed property and, where it has one, an event. */
function manyThings(devices, isWanted) {
  const nodes = devices.flatMap((device) => nodesFor(device, { verbs: ['observe', 'subscribe'] })).filter(isWanted);
  const things = nodes.filter(({ type }) => type === 'wot-thing').slice(0, THINGS);
  return [...things, ...nodes.filter((node) => things.some(({ id }) => id === node.thing))];
}

/** Node-RED's host has one interface, as at home, and reaches the devices through a router. */
async function startNetwork() {
  const [hub, router] = [await startHost(), await startHost()];
  cable('uplink', [hub, '10.78.0.2/24'], [router, '10.78.0.1/24']);
  hub.run('ip route add default via 10.78.0.1');
  router.run('echo 1 > /proc/sys/net/ipv4/ip_forward');
  return { hub, router };
}

async function startFlow(hub, name, flow, port) {
  const runner = await Runner.start(hub, name, { port, settings: { wot: { mdns: {} } } });
  await runner.deploy(flow);
  await until(() => [...runner.nodes.values()].every((node) => statusOf(node) === 'green'), name, 90_000);
  return runner;
}

function cpuOf({ red }) {
  return red.evaluate((_RED, require) => {
    const { user, system } = process.cpuUsage();
    return { used: (user + system) / 1000, at: require('node:perf_hooks').performance.now() };
  });
}

/** A subscription that has ended costs nothing, so each must still deliver, and must not have failed. */
async function checkSubscriptions(runners, devices, since) {
  const nodes = runners.flatMap((runner) => [...runner.nodes.values()]);
  const failed = nodes.filter(({ timeline }) => timeline.some(({ at, error }) => error && at >= since));
  if (failed.length > 0) throw new Error(`Idle subscriptions failed: ${failed.map(({ id }) => id).join(', ')}`);
  const tickedAt = Date.now();
  await Promise.all(devices.map((device) => device.control('tick')));
  const delivers = ({ id, timeline }) =>
    id.endsWith('.limit') || timeline.some(({ at, value }) => value && at >= tickedAt);
  await until(() => nodes.every(delivers), 'every subscription to deliver', 30_000);
}

function printCounts(title, lines) {
  header(title, 'Subscriptions', 'Connections', 'Requests', 'Pings', 'Datagrams', 'Contacts', 'Packets');
  for (const { binding, name, subscriptions, connections, messages, pings, datagrams, packets } of lines) {
    // A connection and the request on it are one contact.
    const contacts = (Math.max(connections, messages - pings) + pings + datagrams) / MINUTES;
    const verdict = contacts > TARGETS.contacts && !POLLED.includes(binding) ? `${contacts}, missed` : contacts;
    const perMinute = [connections, messages - pings, pings, datagrams].map((count) => count / MINUTES);
    row(name, subscriptions, ...perMinute, verdict, packets / MINUTES);
  }
}

/** For each Thing of a device, what arrives in the next minutes. */
async function countArrivals(device, runner) {
  const read = startCounting(device);
  await sleep(MINUTES * 60_000);
  return Object.entries(read()).map(([binding, counts]) => ({
    binding,
    name: BINDINGS[binding].title + (device.options.bindings ? `, ${VARIANTS.titles[binding]}` : ''),
    subscriptions: [...runner.nodes.values()].filter((node) => node.device === device.name && node.binding === binding)
      .length,
    ...counts,
  }));
}

async function idle() {
  if (process.getuid?.() !== 0)
    return console.log('\nThe idle case is skipped: it needs root, for network namespaces.');
  const { hub, router } = await startNetwork();
  const pushing = Object.keys(BINDINGS).filter((binding) => !POLLED.includes(binding));
  const devices = [];
  const startDevices = async (count, options) => {
    for (let started = 0; started < count; started++)
      devices.push(
        await Device.start(router, `device${devices.length}`, devices.length + 1, { period: 0, ...options }),
      );
    return devices.slice(-count);
  };
  // Of each pair, the first has one subscription on each Thing, and the second several.
  const counted = [...(await startDevices(2)), ...(await startDevices(2, VARIANTS.options))];
  const others = await startDevices(Math.ceil(THINGS / pushing.length));
  const flows = {
    counted: counted.flatMap((device, index) =>
      index % 2 === 0 ? nodesFor(device, { verbs: ['observe'] }) : severalSubscriptions(device),
    ),
    'No Things': [],
    [`${THINGS} Things that push`]: manyThings(others, (node) => !isPolled(node)),
    [`${THINGS} Things, a tenth of them polled`]: manyThings(others, () => true),
  };
  const runners = [];
  for (const [name, flow] of Object.entries(flows))
    runners.push(await startFlow(hub, name, flow, 1880 + runners.length));
  await sleep(SETTLING);

  const since = Date.now();
  const [counting, ...measured] = runners;
  const before = await Promise.all(measured.map(cpuOf));
  const lines = (await Promise.all(counted.map((device) => countArrivals(device, counting)))).flat();
  const after = await Promise.all(measured.map(cpuOf));
  await checkSubscriptions(runners, devices, since);

  const linesOf = (bindings) => bindings.flatMap((binding) => lines.filter((line) => line.binding === binding));
  printCounts('Received in a minute', linesOf(pushing));
  printCounts('Polled', linesOf(POLLED));
  header('Idle Node-RED', 'Subscriptions', 'Share of a core');
  for (const [index, { name, nodes }] of measured.entries()) {
    const percent = (100 * (after[index].used - before[index].used)) / (after[index].at - before[index].at);
    row(name, nodes.size, `${percent.toFixed(2)}%${percent > TARGETS.cpuPercent ? ', missed' : ''}`);
  }
  await Promise.all([...runners.map(({ red }) => red), ...devices].map((each) => each.stop()));
  await Promise.all([hub.stop(), router.stop()]);
}

module.exports = { idle };
