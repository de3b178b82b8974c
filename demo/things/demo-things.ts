import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { announce } from '../../src/discovery/mdns/announce';
import { thingPath } from '../../src/host/description';
import { openGuard } from '../../src/host/guard';
import type { HostedThing } from '../../src/host/hosted-thing';
import { Site } from '../../src/host/http/site';
import { createLamp } from './lamp';
import { createPrinter } from './printer';
import { createThermostat } from './thermostat';

/** The examples name this port in their URLs. */
export const DEMO_PORT = 8881;
export const LOOPBACK = '127.0.0.1';

export interface DemoOptions {
  /** 0 takes any free port. */
  readonly port?: number;
  /** Announces the lamp and the thermostat by mDNS on loopback. */
  readonly announce?: boolean;
  readonly mdnsPort?: number;
  /** The ms between steps of the simulation. */
  readonly tick?: number;
}

type Name = 'lamp' | 'thermostat' | 'printer';

export interface DemoThings {
  /** The root of the directory, which lists only the printer. */
  readonly url: string;
  /** Where each TD is. */
  readonly urls: Readonly<Record<Name, string>>;
  readonly things: Readonly<Record<Name, HostedThing>>;
  stop(): Promise<void>;
}

export async function startDemoThings(options: DemoOptions = {}): Promise<DemoThings> {
  const site = new Site({ title: 'Demo directory' });
  const server = createServer((request, response) =>
    site.handle(request, response, () => response.writeHead(404).end()),
  );
  await once(server.listen(options.port ?? DEMO_PORT, LOOPBACK), 'listening');
  const { port } = server.address() as AddressInfo;
  const url = `http://${LOOPBACK}:${port}`;

  const demos = [createLamp(), createThermostat(), createPrinter()] as const;
  const [{ thing: lamp }, { thing: thermostat }, { thing: printer }] = demos;
  for (const { thing } of demos) site.publish({ thing, guard: openGuard, endpoints: [], listed: thing === printer });
  const clock = setInterval(() => demos.forEach(({ tick }) => tick()), options.tick ?? 1_000);

  const announcements = (options.announce ? [lamp, thermostat] : []).map((thing) =>
    announce(
      { name: thing.identity.title, protocol: 'tcp', port, txt: { td: `/${thingPath(thing)}`, type: 'Thing' } },
      { interface: LOOPBACK, port: options.mdnsPort, warn: console.warn },
    ),
  );

  const urlOf = (thing: HostedThing): string => `${url}/${thingPath(thing)}`;
  return {
    url,
    urls: { lamp: urlOf(lamp), thermostat: urlOf(thermostat), printer: urlOf(printer) },
    things: { lamp, thermostat, printer },
    async stop() {
      clearInterval(clock);
      await Promise.all(announcements.map((announcement) => announcement.stop()));
      for (const { thing } of demos) thing.close();
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}
