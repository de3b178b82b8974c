// CPU time for an MQTT event, and what many subscribed Things cost.
const { Mosquitto } = require('../../test/devices/mosquitto');
const { until } = require('../../test/support/wait');
const { numbered, reading, td } = require('../device');
const { cpuPerMessage, header, interleave, memoryOf, row, startNodeRed } = require('../measuring');

const EVENTS = 5;
const MESSAGES = 50_000;

const range = (count) => [...Array(count).keys()];
const topicsOf = (prefix, things) =>
  range(things).flatMap((thing) => range(EVENTS).map((event) => `${prefix}/${thing}/e${event}`));
const driver = (prefix) => ({ id: `${prefix} driver`, type: 'bench-driver', wires: [] });

function packFlow(broker, prefix, things, nextSchema = () => reading) {
  const nodesOf = (thing) => {
    const events = numbered(EVENTS, 'e', (name) => ({
      data: nextSchema(),
      forms: [{ href: broker.url, 'mqv:filter': `${prefix}/${thing}/${name}` }],
    }));
    const id = `${prefix}-${thing}`;
    const subscribers = Object.keys(events).map((affordance) => ({
      id: `${id}-${affordance}`,
      type: 'wot-subscribe',
      thing: id,
      affordance,
      wires: [[`${prefix} driver`]],
    }));
    return [{ id, type: 'wot-thing', td: JSON.stringify(td(id, { events })) }, ...subscribers];
  };
  return [driver(prefix), ...range(things).flatMap(nodesOf)];
}

/** No two events have the same range, which is the worst case for sharing validators. */
function variedFlow(broker, prefix, things) {
  let { maximum } = reading;
  return packFlow(broker, prefix, things, () => ({ ...reading, maximum: maximum++ }));
}

function coreFlow(broker, prefix, things) {
  const connection = {
    id: 'broker',
    type: 'mqtt-broker',
    broker: broker.host,
    port: broker.port,
    protocolVersion: 5,
    autoConnect: true,
    cleansession: true,
  };
  return [
    connection,
    ...flowOfTopics(prefix, things, (topic) => ({
      type: 'mqtt in',
      broker: 'broker',
      topic,
      qos: '0',
      datatype: 'json',
    })),
  ];
}

function flowOfTopics(prefix, things, fieldsFor) {
  const subscriber = (topic) => ({
    id: topic.replaceAll('/', '-'),
    ...fieldsFor(topic),
    wires: [[`${prefix} driver`]],
  });
  return [driver(prefix), ...topicsOf(prefix, things).map(subscriber)];
}

function bareFlow(broker, prefix, things) {
  return flowOfTopics(prefix, things, (topic) => ({ type: 'bench-mqtt', url: broker.url, topic }));
}

function nodeWotFlow(broker, prefix, things) {
  const tdFor = (topic) => td(topic, { events: { e: { data: reading, forms: [{ href: `${broker.url}/${topic}` }] } } });
  return flowOfTopics(prefix, things, (topic) => ({
    type: 'bench-node-wot',
    op: 'subscribe',
    affordance: 'e',
    td: JSON.stringify(tdFor(topic)),
  }));
}

/** Resolves with the ms from the deploy until every subscriber shows that it is connected. */
async function deploy(red, flow) {
  const count = flow.filter(({ wires }) => wires?.length > 0).length;
  await red.evaluate((RED) => {
    global.connected = new Set();
    RED.events.on('node-status', ({ id, status }) => status?.fill === 'green' && global.connected.add(id));
  });
  const start = performance.now();
  await red.deploy(flow);
  await until(
    async () => (await red.evaluate(() => global.connected.size, 120_000)) >= count,
    'the subscriptions',
    300_000,
  );
  return performance.now() - start;
}

function publish(client, topics, count) {
  for (let index = 0; index < count; index++) client.publish(topics[index % topics.length], '21');
}

const startBroker = () => Mosquitto.start({ config: ['max_queued_messages 0'] });

async function mqtt() {
  const broker = await startBroker();
  const client = await broker.client();
  const cases = [
    ['core node', coreFlow, 2],
    ['node-wot', nodeWotFlow, 2],
    ...[2, 200, 2000].flatMap((things) => [
      ['bare library', bareFlow, things],
      ['pack', packFlow, things],
    ]),
  ];
  const [subjects, reds] = [{}, []];
  for (const [name, flowOf, things] of cases) {
    const red = await startNodeRed();
    const prefix = `case${reds.push(red)}`;
    await deploy(red, flowOf(broker, prefix, things));
    const topics = topicsOf(prefix, things);
    subjects[`${name}, ${topics.length} subscriptions`] = () =>
      cpuPerMessage(red, `${prefix} driver`, MESSAGES, 0, () => publish(client, topics, MESSAGES));
  }
  const results = await interleave(subjects);
  header('MQTT event', 'CPU', 'Against the core node');
  for (const [name, { median, ratio }] of Object.entries(results))
    row(name, `${median.toFixed(1)} µs`, ratio.toFixed(2));
  await Promise.all([...reds, broker].map((server) => server.stop()));
}

async function scale() {
  const broker = await startBroker();
  const client = await broker.client();
  const bare = await startNodeRed({ pack: false });
  const baseline = await memoryOf(bare);
  await bare.stop();
  header(
    'Things with 5 MQTT events each',
    'Sockets',
    'Deploy to connected',
    'Resident memory over bare Node-RED',
    'Heap',
  );
  for (const [name, flowOf, things] of [
    ['core nodes', coreFlow, 200],
    ['pack', packFlow, 200],
    ['pack, no two schemas equal', variedFlow, 200],
    ['pack', packFlow, 2000],
  ]) {
    const red = await startNodeRed({ pack: flowOf !== coreFlow });
    const time = await deploy(red, flowOf(broker, 'scale', things));
    const topics = topicsOf('scale', things);
    await cpuPerMessage(red, 'scale driver', topics.length, 0, () => publish(client, topics, topics.length));
    const sockets = await red.evaluate(
      `() => process._getActiveHandles().filter((handle) => handle.remotePort === ${broker.port}).length`,
    );
    const { rss, heap } = await memoryOf(red);
    row(
      `${things}, ${name}`,
      sockets,
      `${time.toFixed(0)} ms`,
      `${(rss - baseline.rss).toFixed(1)} MiB`,
      `${(heap - baseline.heap).toFixed(1)} MiB`,
    );
    await red.stop();
  }
  await broker.stop();
}

module.exports = { mqtt, scale };
