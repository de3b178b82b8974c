const assert = require('node:assert/strict');
const { isDeepStrictEqual } = require('node:util');
const { startHome } = require('../../dist/demo/home/home');
const { ALL_BINDINGS, needCounterPrograms, serveCounter } = require('../devices/counter');
const { lampDescription, startDirectory } = require('../devices/directory');
const { Mosquitto } = require('../devices/mosquitto');
const { freeUdpPort } = require('../devices/coap-device');
const { NodeRed } = require('../support/node-red');
const { temporaryFolder } = require('../support/programs');
const { sleep, until } = require('../support/wait');
const { homeNodes } = require('./home');
const { nodesFor } = require('./hub');
const { trustServers, WITH_COMPANION } = require('./plant');

const REDEPLOYS = 200;
const TYPES = ['full', 'flows', 'full', 'nodes'];

/** Runs inside Node-RED. It asks the heap itself, so timers that are unref'd and emitters that are private count too. */
async function census(RED, require) {
  const fs = require('node:fs');
  const session = new (require('node:inspector/promises').Session)();
  session.connect();
  const instancesOf = async (prototype) => {
    globalThis.census = prototype;
    const { result } = await session.post('Runtime.evaluate', { expression: 'census' });
    const { objects } = await session.post('Runtime.queryObjects', { prototypeObjectId: result.objectId });
    await session.post('Runtime.callFunctionOn', {
      objectId: objects.objectId,
      functionDeclaration: 'function () { globalThis.census = this.splice(0); }',
    });
    return globalThis.census;
  };
  const sample = setTimeout(() => {});
  clearTimeout(sample);
  const timers = (await instancesOf(Object.getPrototypeOf(sample))).filter(
    (timer) => timer._destroyed === false,
  ).length;
  const emitters = await instancesOf(require('node:events').prototype);
  const listenersOf = (emitter) =>
    Object.values(emitter._events ?? {})
      .flat()
      .filter(Boolean).length;
  const isSocket = (fd) => /^socket/.test(fs.existsSync(fd) && fs.readlinkSync(fd));
  const counts = {
    sockets: fs.readdirSync('/proc/self/fd').filter((fd) => isSocket(`/proc/self/fd/${fd}`)).length,
    timers,
    listeners: emitters.reduce((sum, emitter) => sum + listenersOf(emitter), 0),
    routes: (RED.httpNode._router?.stack.length ?? 0) + RED.httpAdmin._router.stack.length,
    // A node that a callback of ours still holds, in any list, cannot be collected.
    nodes: emitters.filter((emitter) => Object.hasOwn(emitter, 'type') && /^wot-/.test(emitter.type)).length,
  };
  delete globalThis.census;
  session.disconnect();
  return counts;
}

function hostingNodes(broker, directory, coapPort) {
  const hosted = (kind) => ({ id: kind, type: `wot-host-${kind}`, host: 'host', affordance: kind });
  const reach = { announce: true, listed: true, broker: broker.url, directory: directory.url, coap: true, coapPort };
  return [
    { id: 'host', type: 'wot-host', slug: 'box', ...reach },
    ...['property', 'action', 'event'].map(hosted),
    { id: 'reply', type: 'wot-host-reply' },
    { id: 'bridge', type: 'wot-homeassistant', thing: 'counter.sse', broker: broker.url },
  ];
}

function discoveryNodes(urls) {
  return [
    ...Object.entries(urls).map(([kind, url]) => ({ id: `source-${kind}`, type: 'wot-source', kind, url })),
    { id: 'discover', type: 'wot-discover' },
    { id: 'any', type: 'wot-read', affordance: 'on' },
  ];
}

describe(`${REDEPLOYS} redeploys`, function () {
  this.timeout(400_000);
  const servers = [];
  let red, flow, things, pristine;

  const keep = async (starting) => servers[servers.push(await starting) - 1];

  before(async function () {
    needCounterPrograms(this, Object.keys(ALL_BINDINGS));
    things = [];
    for (const binding of Object.keys(ALL_BINDINGS)) things.push({ binding, ...(await keep(serveCounter(binding))) });
    const broker = await keep(Mosquitto.start());
    const directory = await keep(startDirectory({ things: [lampDescription('urn:example:lamp')] }));
    const coapHost = new URL(things.find(({ binding }) => binding === 'coap').td.actions.count.forms[0].href).host;
    const mdns = { interface: '127.0.0.1', port: await freeUdpPort() };
    const home = await keep(startHome({ host: '127.0.0.1', port: 0, broker: broker.url, shellyPassword: 'secret' }));
    home.announce(mdns.port);
    red = await keep(NodeRed.start({ ...WITH_COMPANION, settings: { wot: { mdns } } }));
    await trustServers(red, things);
    flow = [
      ...nodesFor({ name: 'counter', things }),
      ...homeNodes({
        name: 'home',
        things: Object.entries(home.devices).map(([binding, { source, light }]) => ({ binding, source, light })),
      }),
      ...hostingNodes(broker, directory, await freeUdpPort()),
      ...discoveryNodes({
        directory: directory.url,
        url: directory.url,
        folder: temporaryFolder(),
        coap: `coap://${coapHost}`,
        mqtt: `${broker.url}/things/#`,
        zigbee2mqtt: `${broker.url}/zigbee2mqtt`,
      }),
    ];
  });
  after(async () => {
    for (const server of servers.reverse()) await server.stop();
  });

  const idsOf = (...types) => flow.filter(({ type }) => types.includes(type)).map(({ id }) => id);
  const deploy = async (nodes, type) => {
    red.events = [];
    // A connection that the test kept alive would count among Node-RED's sockets.
    await red.deploy(nodes, type, { connection: 'close' });
  };
  const sendToAll = () => {
    for (const id of idsOf('wot-read', 'wot-write', 'wot-invoke', 'wot-host-property', 'wot-host-event'))
      red.inject(id, { payload: 5, thing: 'urn:example:lamp' });
  };

  /** Deploys the flow, and shows that every subscription delivers, and only once. */
  async function runFlow() {
    await deploy(flow);
    sendToAll();
    for (const id of idsOf('wot-observe', 'wot-subscribe')) await red.untilStatus(id, /connected|polling/);
    await sleep(500);
    for (const { counter } of things) counter.tick(7);
    for (const id of idsOf('wot-subscribe')) await red.untilSent(id, 1);
    await sleep(500);
    for (const id of idsOf('wot-subscribe')) assert.deepEqual(red.payloads(id), [7], id);
  }

  /** Waits for what is closing to be gone. */
  async function censusOnce(isSettled) {
    let counts;
    const take = async () => {
      await sleep(1000);
      return isSettled((counts = await red.evaluate(census, 60_000)));
    };
    await until(take, '', 30_000).catch(() => {});
    return counts;
  }

  it('leave sockets, timers and listeners at their starting counts', async () => {
    await deploy([]);
    await sleep(5000);
    // A second try keeps the first one's, since a flow has run by then.
    pristine ??= await red.evaluate(census, 60_000);
    // The one more timer ends the mDNS record of the hosted Thing's machine, which stays good for two minutes.
    const isPristine = ({ sockets, timers, nodes }) =>
      sockets === pristine.sockets && timers <= pristine.timers + 1 && nodes === 0;
    // The first deploy loads libraries and adds routes, which stay.
    await runFlow();
    const running = await red.evaluate(census, 60_000);
    await deploy([]);
    const start = await censusOnce(isPristine);
    for (const [name, count] of Object.entries(start))
      assert.ok(name === 'routes' || running[name] > count, `the census sees the flow's ${name}`);

    for (let round = 0; round < REDEPLOYS; round++) {
      const type = TYPES[round % TYPES.length];
      const touched = (node, index) => (type === 'nodes' ? index % 3 === round % 3 : node.type === 'wot-read');
      await deploy(
        flow.map((node, index) => (touched(node, index) ? { ...node, name: `round ${round}` } : node)),
        type,
      );
      sendToAll();
      // The next deploy meets connections that are being made, and ones that are open.
      await sleep([0, 0, 10, 40, 150][round % 5]);
    }
    await runFlow();
    await deploy([]);
    const end = await censusOnce((counts) => isDeepStrictEqual(counts, start));
    if (process.env.FAULT_FIGURES) console.table({ pristine, running, start, end });
    assert.deepEqual(end, start);
    assert.ok(isPristine(end), `${JSON.stringify(end)} against ${JSON.stringify(pristine)} before any flow`);
    // A server has few places for sessions, and keeps one that was not closed for a minute.
    const sessions = things.flatMap(({ sessionCount }) => sessionCount?.() ?? []);
    assert.deepEqual(sessions, [0, 0], 'OPC UA sessions');
    assert.doesNotMatch(red.log, /Uncaught|TypeError|Warning:|Close timed out/);
  });
});
