// The simulated home in a process of its own, which a parent controls as it does devices/counter/program.js.
const { startHome } = require('../../dist/demo/home/home');

const { host, port, broker, certificate, announce } = JSON.parse(process.argv[2]);
/** The ms between changes by hand. */
const PERIOD = 500;
const tell = (event) => process.send({ ...event, at: Date.now() });

async function main() {
  const onCommand = (binding, level) => tell({ kind: 'command', binding, level });
  const home = await startHome({ host, port, broker, certificate, keepalive: 2, shellyPassword: 'secret', onCommand });
  const devices = Object.entries(home.devices);
  let step = 0;
  setInterval(() => {
    const level = 10 + 10 * (++step % 9);
    for (const [, device] of devices) device.dim(level);
  }, PERIOD);
  if (announce) home.announce();
  // The reply to `flush` comes after the report of every command so far.
  process.on('message', (kind) => tell({ kind }));
  process.on('disconnect', () => process.exit());
  tell({ kind: 'ready', things: devices.map(([binding, { source, light }]) => ({ binding, source, light })) });
}

void main();
