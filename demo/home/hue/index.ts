// A simulated Hue bridge: pairing, API v2 over HTTPS, and the event stream.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { authorityOf } from '../../../src/support/address';
import { getMember, isObject, type JsonObject } from '../../../src/support/json';
import type { SimulatedDevice, SimulationOptions } from '../simulated-device';
import { type BridgeCertificate, makeCertificate } from './certificate';
import { defaultResources, type SimulatedResource } from './default-resources';
import { BridgeState } from './state';

export { makeCertificate };

export interface HueOptions extends SimulationOptions {
  readonly bridgeId?: string;
  /** As `GET /clip/v2/resource` lists them. */
  readonly resources?: readonly SimulatedResource[];
  /** The default is a self-signed one, which is the same for each start with this id in one process. */
  readonly certificate?: BridgeCertificate;
  /** The key that it accepts, and that pairing gives. */
  readonly apiKey?: string;
  /** The ms between working out a reply and sending it. */
  readonly latency?: number;
  /** The button is pressed so many ms after a first try at pairing was refused, as a person would. */
  readonly pressAfter?: number;
  /** The paths for which a GET gives 404. */
  readonly unserved?: RegExp;
}

export interface BridgeRequest {
  readonly method: string;
  readonly path: string;
  readonly hasKey: boolean;
  readonly body: unknown;
  /** By `performance.now()`. */
  readonly at: number;
  readonly status: number;
}

export interface SimulatedBridge extends SimulatedDevice {
  readonly bridgeId: string;
  readonly certificate: BridgeCertificate;
  /** Changes made through it are reported on the event stream. */
  readonly state: BridgeState;
  /** The latest thousand. */
  readonly requests: readonly BridgeRequest[];
  /** Allows pairing for 30 s. */
  pressButton(): void;
  /** Answers so many of the next commands with 429. */
  refuseCommands(count: number): void;
  /** The event streams that are open. */
  streams(): number;
  dropStreams(): void;
  /** Sends this text as the data of an event. */
  sendEvent(data: string): void;
}

type BridgeReply = readonly [status: number, body: unknown];

const STREAM = '/eventstream/clip/v2';
const MOST_AT_ONCE = 3;
const PAIRING_TIME = 30_000;
const KEPT_REQUESTS = 1_000;
const certificates = new Map<string, BridgeCertificate>();

const failure = (status: number, description: string): BridgeReply => [status, { errors: [{ description }], data: [] }];
const v1Error = (type: number, description: string): BridgeReply => [
  200,
  [{ error: { type, address: '', description } }],
];

function certificateOf(bridgeId: string): BridgeCertificate {
  if (!certificates.has(bridgeId)) certificates.set(bridgeId, makeCertificate(bridgeId));
  return certificates.get(bridgeId)!;
}

export async function startHue(options: HueOptions): Promise<SimulatedBridge> {
  const { host, bridgeId = '020000fffe00b41d', apiKey = 'simulated-hue-application-key', latency = 0 } = options;
  const certificate = options.certificate ?? certificateOf(bridgeId);
  const streams = new Set<ServerResponse>();
  const sockets = new Set<Socket>();
  const requests: BridgeRequest[] = [];
  let [pairsUntil, refusals, inFlight, eventCount] = [0, 0, 0, 0];

  const state = new BridgeState(options.resources ?? defaultResources(bridgeId), (type, data) => {
    const events = [{ creationtime: new Date().toISOString(), id: randomUUID(), type, data: [data] }];
    const text = `id: ${Math.floor(Date.now() / 1000)}:${eventCount++}\ndata: ${JSON.stringify(events)}\n\n`;
    for (const stream of streams) stream.write(text);
  });
  let pressAt: number | undefined;
  const lamp = state.ofType('light').find((light) => light.dimming && getMember(light.on, 'on'));

  function pair(body: unknown): BridgeReply {
    if (typeof getMember(body, 'devicetype') !== 'string') return v1Error(5, 'invalid/missing parameters in body');
    const now = Date.now();
    if (pressAt !== undefined && pressAt <= now) [pairsUntil, pressAt] = [pressAt + PAIRING_TIME, undefined];
    if (now < pairsUntil) return [200, [{ success: { username: apiKey } }]];
    if (options.pressAfter !== undefined) pressAt ??= now + options.pressAfter;
    return v1Error(101, 'link button not pressed');
  }

  function command(resource: SimulatedResource, body: JsonObject): BridgeReply {
    const fault = state.faultOf(resource, body);
    if (fault) return failure(400, fault);
    const errors = state.put(resource, body).map((description) => ({ description }));
    options.onCommand?.(resource === lamp ? (getMember(body.dimming, 'brightness') as number | undefined) : undefined);
    return [errors.length > 0 ? 207 : 200, { errors, data: [{ rid: resource.id, rtype: resource.type }] }];
  }

  function answer(method: string, path: string, key: unknown, body: unknown): BridgeReply {
    if (inFlight > MOST_AT_ONCE || (method === 'PUT' && refusals-- > 0)) return failure(429, 'Too many requests');
    if (method === 'GET' && options.unserved?.test(path)) return failure(404, 'Not Found');
    if (method === 'POST' && /^\/api\/?$/.test(path)) return pair(body);
    if (method === 'GET' && /^\/api\/(\w+\/)?config$/.test(path)) {
      const versions = { swversion: '1972004020', apiversion: '1.72.0' };
      return [200, { name: 'Hue Bridge', bridgeid: bridgeId.toUpperCase(), modelid: 'BSB002', ...versions }];
    }
    if (key !== apiKey) return failure(403, 'unauthorized user');
    if (path === STREAM) return [200, undefined];
    const [isResource, type, id] = /^\/clip\/v2\/resource(?:\/(\w+)(?:\/([^/]+))?)?$/.exec(path) ?? [];
    const data = (type ? state.ofType(type) : state.resources).filter((each) => !id || each.id === id);
    if (!isResource || (id && data.length === 0)) return failure(404, 'Not Found');
    if (method === 'GET') return [200, { errors: [], data }];
    if (method !== 'PUT' || !id) return failure(405, 'Method not allowed');
    return isObject(body) ? command(data[0]!, body) : failure(400, 'JSON parse error');
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url: path = '', headers } = request;
    const key = headers['hue-application-key'];
    const body = await json(request).catch(() => undefined);
    inFlight++;
    const [status, reply] = answer(method, path, key, body);
    const text = JSON.stringify(reply);
    requests.push({ method, path, hasKey: key !== undefined, body, at: performance.now(), status });
    if (requests.length > KEPT_REQUESTS) requests.shift();
    if (latency > 0) await sleep(latency);
    inFlight--;
    if (reply !== undefined) return void response.writeHead(status, { 'content-type': 'application/json' }).end(text);
    if (response.destroyed) return;
    response.writeHead(status, { 'content-type': 'text/event-stream; charset=utf-8' }).write(': hi\n\n');
    streams.add(response.on('close', () => streams.delete(response)));
  }

  const server = createServer(certificate, (request, response) => void serve(request, response));
  server.on('connection', (socket: Socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(options.port, host), 'listening');
  const { port } = server.address() as AddressInfo;

  return {
    bridgeId,
    certificate,
    state,
    requests,
    source: { kind: 'hue', url: `https://${authorityOf({ host, port })}`, credentials: { apiKey } },
    announcement: {
      name: `Hue Bridge - ${bridgeId.slice(-6).toUpperCase()}`,
      service: 'hue',
      protocol: 'tcp',
      port,
      txt: { bridgeid: bridgeId, modelid: 'BSB002' },
    },
    light: {
      thingId: `urn:thingwire:hue:${String(getMember(lamp?.owner, 'rid'))}`,
      on: 'on',
      brightness: 'brightness',
    },
    switches: () => state.ofType('light').map((light) => getMember(light.on, 'on') === true),
    dim: (brightness) => state.update(lamp!.id, { dimming: { brightness } }),
    pressButton: () => void (pairsUntil = Date.now() + PAIRING_TIME),
    refuseCommands: (count) => void (refusals = count),
    streams: () => streams.size,
    dropStreams: () => streams.forEach((stream) => stream.destroy()),
    sendEvent: (data) => streams.forEach((stream) => stream.write(`data: ${data}\n\n`)),
    connections: () => sockets.size,
    async stop() {
      if (!server.listening) return;
      const closed = once(server.close(), 'close');
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
