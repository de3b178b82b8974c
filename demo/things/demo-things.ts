import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { announce } from '../../src/discovery/mdns/announce';
import { startCoapService } from '../../src/host/coap/coap-service';
import { type HostedEndpoint, thingPath } from '../../src/host/description';
import { openGuard } from '../../src/host/guard';
import type { HostedThing } from '../../src/host/hosted-thing';
import { Site } from '../../src/host/http/site';
import type { Service } from '../../src/host/service';
import { systemNetwork } from '../../src/net/network';
import { createLamp } from './lamp';
import { startMeter } from './meter';
import { createMotionSensor } from './motion-sensor';
import { createPrinter } from './printer';
import { createThermostat } from './thermostat';

/** The examples name these ports in their URLs. */
export const DEMO_PORT = 8881;
export const METER_PORT = 8502;
export const LOOPBACK = '127.0.0.1';

export interface DemoOptions {
  /** 0 takes any free port. */
  readonly port?: number;
  /** Announces the lamp and the thermostat by mDNS on loopback. */
  readonly announce?: boolean;
  readonly mdnsPort?: number;
  /** The ms between steps of the simulation. */
  readonly tick?: number;
  /** Adds a motion sensor, with CoAP on the UDP port of the same number. It is neither announced nor listed. */
  readonly sensor?: boolean;
  /** Adds a Modbus meter on this port. */
  readonly meterPort?: number;
}

type DemoName = 'lamp' | 'thermostat' | 'printer';

export interface DemoThings {
  /** The root of the directory, which lists only the printer. */
  readonly url: string;
  /** Where each TD is. */
  readonly urls: Readonly<Record<DemoName, string>>;
  readonly things: Readonly<Record<DemoName, HostedThing>>;
  stop(): Promise<void>;
}

function serveOverCoap(site: Site, thing: HostedThing, port: number): Service {
  const endpoints: HostedEndpoint[] = [];
  const publication = { thing, guard: openGuard, endpoints, listed: false };
  const listener = { scheme: 'http', address: LOOPBACK, port, mount: '/' } as const;
  const report = (trouble: string | undefined): void => {
    if (trouble) console.warn(`${thing.identity.title}: ${trouble}`);
  };
  const service = startCoapService({ publication, listener, network: systemNetwork, report }, port);
  endpoints.push(service);
  site.publish(publication);
  return service;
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
  const sensor = options.sensor ? createMotionSensor() : undefined;
  const coap = sensor && serveOverCoap(site, sensor.thing, port);
  const meter = options.meterPort === undefined ? undefined : await startMeter(LOOPBACK, options.meterPort);
  const clock = setInterval(() => [...demos, sensor, meter].forEach((each) => each?.tick()), options.tick ?? 1_000);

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
      for (const each of [...demos, sensor]) each?.thing.close();
      await Promise.all([coap?.stop(true), meter?.stop()]);
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}
