// A device in a process of its own, with one Counter for each binding:
//   node program.js '{"host":"127.0.0.1","port":8000,"bindings":["sse","coap"]}'
// `port` serves each TD at /<binding>, and the Counters take the ports above it. Further options: `name` (part of each
// id), `revision`, `period` (ms between events; 0 for none), `oauth2`, `showsHooks`, `observeNumber`, `keys`,
// `announce` (by mDNS). A parent process is told of each command, and can send `tick` for one event, or `announce`.
const { serveDocuments } = require('../documents');
const { ALL_BINDINGS, BINDINGS, serveCounter } = require('.');
const { Tokens } = require('./tokens');

const options = JSON.parse(process.argv[2] ?? '{}');
const { host = '127.0.0.1', port = 8000, bindings = Object.keys(BINDINGS), name = 'counter', period = 500 } = options;
const tokens = options.oauth2 && new Tokens();
const tickers = [];
/** The reply to `flush` comes after the report of every command so far. */
const controls = { ...tokens?.controls, announce, flush() {}, tick: () => tickers.forEach((tick) => tick()) };
const tell = (event) =>
  process.send ? process.send({ ...event, at: Date.now() }) : console.log(JSON.stringify(event));

async function serve(binding) {
  const served = await serveCounter(binding, {
    host,
    port: port + 2 + 2 * Object.keys(ALL_BINDINGS).indexOf(binding),
    id: `urn:example:${name}:${binding}`,
    revision: options.revision,
    pollingTime: period,
    guard: tokens?.guard,
    showsHooks: options.showsHooks,
    observeNumber: options.observeNumber,
    keys: options.keys,
  });
  const { counter, td, pin } = served;
  if (tokens) {
    const scheme = { scheme: 'oauth2', flow: 'client', token: `http://${host}:${port}/token` };
    Object.assign(td, { securityDefinitions: { scheme }, security: 'scheme' });
  }
  Object.assign(controls, served.controls);
  counter.on('command', (number) => tell({ kind: 'command', binding, number }));
  // The numbers come from the clock, so that they go on rising after a restart.
  let number = Math.floor(Date.now() / 100) % 1e9;
  counter.set('level', number);
  const tick = () => {
    counter.set('level', ++number);
    counter.tick(number);
  };
  tickers.push(tick);
  if (period > 0) setInterval(tick, period);
  return {
    binding,
    td,
    pin,
    credentials: tokens ? { clientId: 'tester', clientSecret: 'secret' } : served.credentials,
  };
}

function announce() {
  for (const binding of bindings) {
    const service = { name: `${name} ${binding}`, protocol: 'tcp', port, txt: { td: `/${binding}` } };
    require('../../../dist/src/discovery/mdns/announce').announce(service, { interface: host, warn: console.warn });
  }
}

async function main() {
  // Loading takes long on a busy machine, and nothing should answer in the meantime.
  for (const binding of bindings) require(ALL_BINDINGS[binding].file);
  const things = await Promise.all(bindings.map(serve));
  const routes = Object.fromEntries(things.map(({ binding, td }) => [`/${binding}`, td]));
  await serveDocuments({ ...routes, '/token': tokens?.issue }, { host, port });
  if (options.announce) announce();
  process.on('message', async (control) => tell({ kind: control, result: await controls[control]() }));
  process.on('disconnect', () => process.exit());
  tell({ kind: 'ready', things });
}

void main();
