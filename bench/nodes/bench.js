// The driver that measures, and the least that a node can be on each library.
const { createRequire } = require('node:module');
const { Pool } = require('undici');

const requirePeer = createRequire(require.resolve('../../test/package.json'));

/** Counts what comes in, and keeps `inFlight` messages going out until `count` have come. */
function driver(node, { anyPayload }) {
  let round;
  node.begin = (count, inFlight) => {
    node.ended = new Promise((resolve, reject) => {
      round = { count, left: count, unsent: inFlight ? count - inFlight : 0, resolve, reject, cpu: process.cpuUsage() };
    });
    for (let index = 0; index < inFlight; index++) node.send({ payload: 21, lane: `p${index}` });
  };
  node.on('input', (msg) => {
    if (!round) return;
    if (msg.payload !== 21 && !anyPayload)
      return round.reject(new Error(`A wrong result: ${JSON.stringify(msg.payload)}`));
    if (round.unsent-- > 0) node.send({ payload: 21, lane: msg.lane });
    if (--round.left > 0) return;
    const { user, system } = process.cpuUsage(round.cpu);
    round.resolve((user + system) / round.count);
    round = undefined;
  });
}

function answering(node, work) {
  node.on('input', (msg, send, done) => {
    work(msg).then((payload) => {
      msg.payload = payload;
      send(msg);
      done();
    }, done);
  });
}

function undici(node, { origin, op }) {
  const pool = new Pool(origin);
  const headers = { 'content-type': 'application/json' };
  const requests = {
    read: async ({ lane }) => JSON.parse(await (await pool.request({ method: 'GET', path: `/${lane}` })).body.text()),
    write: async ({ payload, lane }) => {
      await (
        await pool.request({ method: 'PUT', path: `/${lane}`, headers, body: JSON.stringify(payload) })
      ).body.dump();
      return payload;
    },
    invoke: async ({ payload }) =>
      JSON.parse(
        await (
          await pool.request({ method: 'POST', path: '/echo', headers, body: JSON.stringify(payload) })
        ).body.text(),
      ),
  };
  answering(node, requests[op]);
  node.on('close', () => pool.destroy());
}

function coap(node, { port }) {
  const library = requirePeer('coap');
  // With a socket of its own, the agent does not close and reopen one between requests.
  const socket = require('node:dgram').createSocket('udp4');
  const agent = new library.Agent({ type: 'udp4', socket });
  const read = ({ lane }) =>
    new Promise((resolve, reject) => {
      const request = library.request({ hostname: '127.0.0.1', port, pathname: `/${lane}`, agent });
      request
        .on('response', ({ payload }) => resolve(JSON.parse(payload)))
        .on('error', reject)
        .end();
    });
  answering(node, read);
}

/** Subscribers by topic, on one connection. */
const subscribers = new Map();
let mqttClient;

function mqtt(node, { url, topic }) {
  mqttClient ??= require('mqtt')
    .connect(url, { protocolVersion: 5 })
    .on('message', (topic, payload) => subscribers.get(topic).send({ topic, payload: JSON.parse(payload) }));
  subscribers.set(topic, node);
  mqttClient.subscribe(topic, () => node.status({ fill: 'green' }));
}

function nodeWot(node, { td, op, affordance }) {
  const { Servient } = requirePeer('@node-wot/core');
  const servient = new Servient();
  servient.addClientFactory(new (requirePeer('@node-wot/binding-http').HttpClientFactory)());
  servient.addClientFactory(new (requirePeer('@node-wot/binding-coap').CoapClientFactory)());
  servient.addClientFactory(new (requirePeer('@node-wot/binding-mqtt').MqttClientFactory)());
  const consuming = servient.start().then((wot) => wot.consume(JSON.parse(td)));
  const requests = {
    read: async (thing, { lane }) => (await thing.readProperty(lane)).value(),
    write: (thing, { payload, lane }) => thing.writeProperty(lane, payload).then(() => payload),
    invoke: async (thing, { payload }) => (await thing.invokeAction('echo', payload)).value(),
  };
  if (op !== 'subscribe') return answering(node, async (msg) => requests[op](await consuming, msg));
  const forward = async (data) => node.send({ payload: await data.value() });
  consuming.then((thing) => thing.subscribeEvent(affordance, forward)).then(() => node.status({ fill: 'green' }));
}

module.exports = (RED) => {
  for (const [type, start] of Object.entries({
    driver,
    undici,
    coap,
    mqtt,
    'node-wot': nodeWot,
    ...require('./modbus'),
    ...require('./opcua'),
  })) {
    RED.nodes.registerType(`bench-${type}`, function (fields) {
      RED.nodes.createNode(this, fields);
      start(this, fields);
    });
  }
};
