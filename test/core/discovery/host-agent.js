// Runs on a test host, and does there what network.test.js asks of it over IPC.
const { promisify } = require('node:util');
const { Discovery } = require('../../../dist/src/discovery/discovery');
const { intervals } = require('../../../dist/src/discovery/intervals');
const { announce } = require('../../../dist/src/discovery/mdns/announce');
const { answer, serveDocuments } = require('../../devices/documents');
const { startMdnsDevice } = require('../../devices/mdns-device');

intervals.interfaces = 100;
const warnings = [];
const warn = (text) => warnings.push(text);
const discovery = new Discovery({ warn });
const servers = new Map();
const announcements = new Map();

const commands = {
  discover: () => discovery.start(),
  urlOf: (id) => discovery.things.get(id)?.url,
  refused: () => discovery.sourceOf('mdns').refused.map(({ key, error }) => `${key}: ${error.message}`),
  warnings: () => warnings,
  lookup: (name) => promisify(discovery.lookup)(name, {}).catch(({ code }) => code),
  announce: (service) => void announcements.set(service.name, announce(service, { warn })),
  withdraw: (name) => announcements.get(name).stop(),
  requestsTo: (port) => servers.get(port).requests.map(({ url }) => url),
  /** A text among the routes is a redirect. */
  async serve(routes, host, port) {
    for (const [path, route] of Object.entries(routes)) {
      if (typeof route === 'string') routes[path] = answer(302, { location: route });
    }
    await servers.get(port)?.stop();
    servers.set(port, await serveDocuments(routes, { host, port }));
  },
  async say(from, records) {
    const device = await startMdnsDevice({ port: 5353, interface: from });
    await device.send(records);
    await device.stop();
  },
  async serveByNodeWot(td) {
    const { Servient } = require('@node-wot/core');
    const { CoapServer } = require('@node-wot/binding-coap');
    const servient = new Servient();
    servient.addServer(new CoapServer({ port: 5683 }));
    await (await (await servient.start()).produce(td)).expose();
  },
};

process.on('disconnect', () => process.exit());
process.on('message', async ([command, ...args]) => process.send({ result: await commands[command](...args) }));
