// The simulated home of `npm start`, with a broker of its own.
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { LOOPBACK } from '../things/demo-things';
import { type SimulatedHome, startHome } from './home';
import type { BridgeCertificate } from './hue/certificate';

/** The first of the ports of five devices and the broker. */
export const HOME_PORT = 8890;
export const HOME_PORTS = 6;
const PRESS_AFTER = 3_000;

interface AedesModule {
  Aedes: { createBroker(): Promise<{ handle(socket: Socket): unknown; close(done: () => void): void }> };
}

async function startBroker(port: number): Promise<{ url: string; stop(): Promise<void> }> {
  const file = createRequire(join(__dirname, '../../../test/package.json')).resolve('aedes');
  const { Aedes } = (await import(pathToFileURL(file).href)) as AedesModule;
  const broker = await Aedes.createBroker();
  const server = createServer({ noDelay: true }, (socket) => broker.handle(socket));
  await once(server.listen(port, LOOPBACK), 'listening');
  return {
    url: `mqtt://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    stop: () => new Promise((resolve) => broker.close(() => server.close() && resolve())),
  };
}

/** With port 0, it takes any. The bridge's certificate is kept in `userDir`, so that saved flows go on working. */
export async function startDemoHome(port: number, userDir: string): Promise<SimulatedHome> {
  const file = join(userDir, 'bridge-certificate.json');
  const certificate = existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8')) as BridgeCertificate) : undefined;
  const broker = await startBroker(port && port + HOME_PORTS - 1);
  const home = await startHome({ host: LOOPBACK, port, broker: broker.url, certificate, pressAfter: PRESS_AFTER });
  mkdirSync(userDir, { recursive: true });
  writeFileSync(file, JSON.stringify(home.devices.hue.certificate), { mode: 0o600 });
  return { ...home, stop: () => home.stop().then(() => broker.stop()) };
}
