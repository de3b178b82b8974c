// `npm start`: the demo Things, and a real Node-RED with the pack.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { messageOf } from '../src/errors';
import { getMember } from '../src/support/json';
import { HOME_PORT, HOME_PORTS, startDemoHome } from './home/demo-home';
import type { SimulatedHome } from './home/home';
import { starterFlow } from './starter-flow';
import { DEMO_PORT, type DemoThings, LOOPBACK, METER_PORT, startDemoThings } from './things/demo-things';
import { linkPackage, writeSettings, writeStarterFlow } from './user-folder';

const ROOT = join(__dirname, '../..');
const PEERS = join(ROOT, 'test/node_modules');
const DASHBOARD = '@flowfuse/node-red-dashboard';

const USAGE = `Usage: npm start -- [options]

  --network           find Things on your network too, not only on this machine
  --port <n>          the port of Node-RED (1880, or PORT in the environment)
  --things-port <n>   the port of the demo Things (${DEMO_PORT}, which the examples expect)
  --meter-port <n>    the port of the demo's Modbus meter (${METER_PORT}, likewise)
  --home-port <n>     the first of ${HOME_PORTS} ports for the simulated home (${HOME_PORT})
  --user-dir <path>   where flows and settings are kept (.demo)`;

interface Options {
  readonly network: boolean;
  readonly port: number;
  readonly thingsPort: number;
  readonly meterPort: number;
  readonly homePort: number;
  readonly userDir: string;
}

function portIn(text: string, flag: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65535) return Number(text);
  throw new Error(`${flag} takes a number from 1 to 65535.`);
}

/** Undefined where the user asks for help. */
function readOptions(): Options | undefined {
  try {
    const { values } = parseArgs({
      options: {
        help: { type: 'boolean', short: 'h' },
        network: { type: 'boolean', default: false },
        port: { type: 'string', default: process.env.PORT || '1880' },
        'things-port': { type: 'string', default: String(DEMO_PORT) },
        'meter-port': { type: 'string', default: String(METER_PORT) },
        'home-port': { type: 'string', default: String(HOME_PORT) },
        'user-dir': { type: 'string', default: join(ROOT, '.demo') },
      },
    });
    if (values.help) return undefined;
    return {
      network: values.network,
      port: portIn(values.port, '--port'),
      thingsPort: portIn(values['things-port'], '--things-port'),
      meterPort: portIn(values['meter-port'], '--meter-port'),
      homePort: portIn(values['home-port'], '--home-port'),
      userDir: resolve(values['user-dir']),
    };
  } catch (error) {
    throw new Error(`${messageOf(error)}\n\n${USAGE}`, { cause: error });
  }
}

async function checkFree(port: number, flag: string): Promise<void> {
  const server = createServer();
  try {
    await once(server.listen(port, LOOPBACK), 'listening');
  } catch (error) {
    const why = getMember(error, 'code') === 'EADDRINUSE' ? 'is taken' : `cannot be used (${messageOf(error)})`;
    const remedy = `End the program that has it, or choose another: npm start -- ${flag} ${port + 10}`;
    throw new Error(`Port ${port} ${why}. ${remedy}`, { cause: error });
  }
  await once(server.close(), 'close');
}

async function prepareUserFolder(
  { userDir, port, network }: Options,
  demo: DemoThings,
  home: SimulatedHome,
): Promise<void> {
  const { kind, url } = home.devices.tasmota.source;
  const sources = [
    { kind: 'directory', url: demo.url },
    { kind, url },
  ];
  linkPackage(userDir, '@thingwire/node-red-wot', ROOT);
  if (existsSync(join(PEERS, DASHBOARD))) linkPackage(userDir, DASHBOARD, join(PEERS, DASHBOARD));
  writeSettings(userDir, {
    uiHost: LOOPBACK,
    uiPort: port,
    telemetry: { enabled: false, updateNotification: false },
    editorTheme: { tours: false },
    wot: { mdns: network ? {} : { interface: LOOPBACK }, sources },
  });
  const descriptions: Record<string, string> = {};
  for (const [name, url] of Object.entries(demo.urls)) descriptions[name] = await (await fetch(url)).text();
  writeStarterFlow(userDir, starterFlow(demo.urls, descriptions));
}

function greeting({ port, network }: Options, demo: DemoThings, { devices }: SimulatedHome): string {
  const reach = network ? 'your network too' : 'this machine only; for your network: npm start -- --network';
  return `
  Open http://${LOOPBACK}:${port}/

  Demo Things: ${Object.values(demo.urls).join('\n               ')}
  Demo home:   To unlock its devices in the Things sidebar:
               Hue             start pairing; its button is pressed for you after a moment
               ESPHome         the key is ${devices.esphome.source.credentials.psk}
               Home Assistant  the token is ${devices.homeassistant.source.credentials.token}
  Discovery:   ${reach}
  Ctrl-C ends everything.
`;
}

/** Resolves with the exit code once Node-RED has ended. */
async function runNodeRed({ userDir }: Options, onReady: () => void): Promise<number> {
  const args = [join(PEERS, 'node-red/red.js'), '--userDir', userDir];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill('SIGTERM'));
  process.on('exit', () => child.kill('SIGTERM'));
  child.stdout.pipe(process.stdout);
  child.stdout.on('data', (text: Buffer) => {
    // The log is in the user's language, but the line that says it is running holds the URL in all of them.
    if (text.includes(`http://${LOOPBACK}:`)) onReady();
  });
  const [code] = (await once(child, 'close')) as [number | null];
  return code ?? 0;
}

async function main(): Promise<void> {
  const options = readOptions();
  if (!options) return console.log(USAGE);
  const { port, thingsPort, meterPort, homePort, userDir } = options;
  const homePorts = Array.from({ length: HOME_PORTS }, (_, index) => homePort + index);
  const ports = [port, thingsPort, meterPort, ...homePorts];
  if (new Set(ports).size < ports.length) throw new Error(`The ports must differ.\n\n${USAGE}`);
  await checkFree(port, '--port');
  await checkFree(thingsPort, '--things-port');
  await checkFree(meterPort, '--meter-port');
  for (const each of homePorts) await checkFree(each, '--home-port');
  const home = await startDemoHome(homePort, userDir);
  home.announce();
  const demo = await startDemoThings({ port: thingsPort, announce: true, sensor: true, meterPort });
  try {
    await prepareUserFolder(options, demo, home);
    let greeted = false;
    process.exitCode = await runNodeRed(options, () => {
      if (!greeted) console.log(greeting(options, demo, home));
      greeted = true;
    });
  } finally {
    await Promise.all([demo.stop(), home.stop()]);
  }
}

main().catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
