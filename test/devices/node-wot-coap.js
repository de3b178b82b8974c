// A counter served by @node-wot/binding-coap, in a process of its own: that server throws on an observation.
const { startProcess } = require('../support/programs');
const { until } = require('../support/wait');

async function serve(host, port) {
  const { Servient } = require('@node-wot/core');
  const { CoapServer } = require('@node-wot/binding-coap');
  require(
    require.resolve('@node-wot/core', { paths: [require.resolve('@node-wot/binding-coap')] }),
  ).Helpers.setStaticAddress(host);
  process.on('uncaughtException', (error) => console.log(`node-wot threw: ${error.message}`));
  const server = new CoapServer({ address: host, port });
  const servient = new Servient();
  servient.addServer(server);
  const wot = await servient.start();
  // It will not announce itself on a machine that has only loopback.
  await server.mdnsIntroducer.close();
  server.mdnsIntroducer = undefined;

  const values = { count: 1, note: '' };
  const thing = await wot.produce({
    title: 'Counter',
    id: 'urn:test:node-wot-coap',
    properties: { count: { type: 'integer', observable: true }, note: { type: 'string' } },
    actions: { add: { input: { type: 'integer' }, output: { type: 'integer' } } },
    events: { overflow: { data: { type: 'integer' } } },
  });
  for (const name of Object.keys(values)) {
    thing.setPropertyReadHandler(name, async () => values[name]);
    thing.setPropertyWriteHandler(name, async (input) => void (values[name] = await input.value()));
  }
  thing.setActionHandler('add', async (input) => (values.count += await input.value()));
  await thing.expose();
  console.log(`serving on ${server.getPort()}.`);
}

async function startNodeWotCoap({ host = '127.0.0.1', port = 0 } = {}) {
  const child = startProcess(process.execPath, [__filename, host, String(port)]);
  const [, chosen] = await until(() => /serving on (\d+)\./.exec(child.log), 'node-wot to serve CoAP', 40000);
  return Object.assign(child, { port: Number(chosen), url: `coap://${host}:${chosen}` });
}

if (require.main === module) serve(process.argv[2], Number(process.argv[3]));

module.exports = { startNodeWotCoap };
