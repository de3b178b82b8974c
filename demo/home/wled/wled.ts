// A WLED controller: its JSON API and its WebSocket (wled_server.cpp, ws.cpp).
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { type WebSocket, WebSocketServer } from 'ws';
import { levelOf, percentOf } from '../../../src/api/device/conversions';
import { parseDeviceJson } from '../../../src/support/exact-json';
import { isObject, type JsonObject } from '../../../src/support/json';
import type { SimulatedDevice, SimulationOptions } from '../simulated-device';
import { applyCommand, applyPreset, defaultData, defaultPresets, type WledData } from './strip';

export interface WledOptions extends SimulationOptions {
  /** What `GET /json` gives at the start. With an `info.ws` of -1, it has no WebSocket. */
  readonly data?: WledData;
  /** `/presets.json`. Text is served as it is, and null gives 404. */
  readonly presets?: JsonObject | string | null;
  /** How many WebSocket clients it keeps. */
  readonly slots?: number;
  /** Called for each HTTP request. False gives 404. */
  readonly serves?: (path: string) => boolean;
}

export interface SimulatedWled extends SimulatedDevice {
  readonly data: WledData;
  presets: JsonObject | string | null;
  /** The body of each POST. */
  readonly commands: JsonObject[];
  /** How many WebSockets are open, and how many it has closed for want of a slot. */
  webSockets(): { open: number; evicted: number };
  /** Tells its WebSocket clients of a change to `data`. */
  broadcast(): void;
}

const PRESET_LOADING = 20;

export async function startWled(options: WledOptions): Promise<SimulatedWled> {
  const data = structuredClone(options.data ?? defaultData());
  const { slots = data.info.arch === 'esp8266' ? 3 : 8 } = options;
  const startedAt = Date.now();
  const sockets = new Set<Socket>();
  const webSockets = new WebSocketServer({ noServer: true });
  const clients = (): WebSocket[] => [...webSockets.clients].filter((client) => client.readyState === client.OPEN);
  let evicted = 0;

  const status = (): JsonObject => {
    const { state, info } = data;
    const uptime = info.uptime + Math.floor((Date.now() - startedAt) / 1000);
    return { state, info: { ...info, uptime, ws: info.ws < 0 ? -1 : clients().length } };
  };
  const broadcast = (): void => clients().forEach((client) => client.send(JSON.stringify(status())));

  function obey(command: JsonObject): void {
    const { bri, ps } = command;
    device.commands.push(command);
    applyCommand(data, command);
    options.onCommand?.(typeof bri === 'number' ? percentOf(bri, 255) : undefined);
    broadcast();
    if (typeof ps !== 'number') return;
    setTimeout(() => {
      applyPreset(data, device.presets, ps);
      broadcast();
    }, PRESET_LOADING).unref();
  }

  function documentAt(path: string | undefined): unknown {
    if (path === '/json') return { ...data, ...status() };
    if (path === '/json/si') return status();
    if (path === '/json/eff') return data.effects;
    if (path === '/json/pal') return data.palettes;
    if (path === '/presets.json') return device.presets;
    return /^\/json\/(state|info)$/.test(path ?? '') ? status()[path!.slice('/json/'.length)] : undefined;
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const answer = (code: number, body: unknown): void => {
      response.writeHead(code, { 'content-type': 'application/json', connection: 'close' });
      response.end(typeof body === 'string' ? body : JSON.stringify(body));
    };
    const document = options.serves?.(request.url!) === false ? undefined : documentAt(request.url);
    if (document === undefined || document === null) return answer(404, '');
    if (request.method !== 'POST') return answer(200, document);
    const command = parseDeviceJson(await text(request));
    if (!isObject(command)) return answer(400, { error: 9 });
    obey(command);
    answer(200, command.v ? documentAt(request.url) : { success: true });
  }

  const server = createServer((request, response) => void serve(request, response).catch(() => response.destroy()));
  server.on('connection', (socket) => {
    sockets.add(socket);
    // node:http takes its own error listener off a socket that asks for an upgrade.
    socket.on('close', () => sockets.delete(socket)).on('error', () => undefined);
  });
  server.on('upgrade', (request, socket, head) => {
    if (request.url !== '/ws' || data.info.ws < 0) return void socket.end('HTTP/1.1 404 Not Found\r\n\r\n');
    webSockets.handleUpgrade(request, socket, head, (client) => {
      client.on('error', () => undefined);
      client.send(JSON.stringify(status()));
      if (clients().length <= slots) return;
      evicted++;
      clients()[0]!.close();
    });
  });
  await once(server.listen(options.port, options.host), 'listening');
  const { port } = server.address() as AddressInfo;
  const { mac } = data.info;

  const device: SimulatedWled = {
    data,
    presets: options.presets === undefined ? defaultPresets() : options.presets,
    commands: [],
    source: { kind: 'wled', url: `http://${options.host}:${port}`, credentials: {} },
    announcement: { name: `wled-${mac.slice(6)}`, service: 'wled', protocol: 'tcp', port, txt: { mac } },
    light: { thingId: `urn:thingwire:wled:${mac}`, on: 'on', brightness: 'brightness' },
    switches: () => [data.state.on],
    dim(level) {
      applyCommand(data, { bri: levelOf(level, 255) });
      broadcast();
    },
    connections: () => sockets.size,
    webSockets: () => ({ open: clients().length, evicted }),
    broadcast,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await new Promise((closed) => server.close(closed));
    },
  };
  return device;
}
