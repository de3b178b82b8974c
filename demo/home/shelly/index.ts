// A simulated Shelly of any generation.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { type WebSocket, WebSocketServer } from 'ws';
import type { SimulatedDevice, SimulationOptions } from '../simulated-device';
import { type LoginAnswer, SimulatedLogin } from './digest';
import { commandGen1, partsOf } from './gen1';
import { shellyDimmer, type ShellyJson, type ShellyRecording } from './recording';
import { effectOf, query, RpcFailure, type RpcParams, statusOf } from './rpc';

export interface ShellyOptions extends SimulationOptions {
  /** The default is a made-up dimmer. */
  readonly recording?: ShellyRecording;
  /** Without one it asks for no login, whatever the recording says. */
  readonly password?: string;
  /** On Gen1. */
  readonly username?: string;
  /** The HTTP paths and the methods on a socket that it does not know. */
  readonly unserved?: RegExp;
}

interface RpcFrame {
  readonly id: unknown;
  readonly src?: string;
  readonly method: string;
  readonly params?: RpcParams;
  readonly auth?: LoginAnswer;
}

type RpcOutcome = { result?: unknown; error?: { code: number; message: string } };
type HttpAnswer = [status: number, body?: unknown, headers?: Record<string, string>];

const OUTPUT = /^(switch|light|rgb|rgbw|cct|rgbcct):/;

export class SimulatedShelly implements SimulatedDevice {
  /** The path of each HTTP request, and the method of each request on a socket. */
  readonly requests: string[] = [];
  /** Those that it carried out: a method with its parameters, or on Gen1 a path. */
  readonly commands: unknown[] = [];
  readonly login: SimulatedLogin | undefined;
  data!: ShellyRecording;
  private port = 0;
  private readonly server = createServer((request, response) => this.serve(request, response));
  private readonly sockets = new Set<Socket>();
  /** Each socket that has sent a request, with the `src` of that. */
  private readonly peers = new Map<WebSocket, string>();

  constructor(private readonly options: ShellyOptions) {
    const { recording = shellyDimmer, password } = options;
    const { id = '', ver = '', gen } = recording.shelly;
    this.load(recording);
    this.login = password && gen ? new SimulatedLogin(id, password, parseInt(ver) >= 2) : undefined;
    this.server.on('connection', (socket) => {
      this.sockets.add(socket);
      socket.on('close', () => this.sockets.delete(socket));
    });
    if (!gen) return;
    const webSockets = new WebSocketServer({ noServer: true, path: '/rpc' });
    this.server.on('upgrade', (request, socket, head) =>
      webSockets.handleUpgrade(request, socket, head, (webSocket) => this.accept(webSocket)),
    );
  }

  get source(): SimulatedDevice['source'] {
    const { host, username, password } = this.options;
    const credentials = { ...(username && { username }), ...(password && { password }) };
    return { kind: 'shelly', url: `http://${host.includes(':') ? `[${host}]` : host}:${this.port}`, credentials };
  }

  get announcement(): SimulatedDevice['announcement'] {
    const { shelly, settings } = this.data;
    const { gen, app = '', ver = '' } = shelly;
    const name = shelly.id ?? (settings.device as { hostname: string }).hostname;
    const txt: Record<string, string> = gen ? { gen: String(gen), app, ver } : { id: name };
    return { name, service: shelly.gen ? 'shelly' : 'http', protocol: 'tcp', port: this.port, txt };
  }

  get light(): SimulatedDevice['light'] {
    return {
      thingId: `urn:thingwire:shelly:${this.data.shelly.mac.toLowerCase()}`,
      on: 'on',
      brightness: 'brightness',
    };
  }

  async listen(): Promise<this> {
    await once(this.server.listen(this.options.port, this.options.host), 'listening');
    this.port = (this.server.address() as AddressInfo).port;
    return this;
  }

  switches(): boolean[] {
    const { status } = this.data;
    const gen1 = [...partsOf(status, 'relays'), ...partsOf(status, 'lights')];
    const keys = Object.keys(status).filter((key) => OUTPUT.test(key));
    return [...gen1.map(({ ison }) => ison), ...keys.map((key) => statusOf(this.data, key)?.output)].map(Boolean);
  }

  dim(level: number): void {
    if (this.data.shelly.gen) this.change('light:0', { brightness: level });
    else partsOf(this.data.status, 'lights')[0]!.brightness = level;
  }

  /** Changes a component's status, and reports what changed. */
  change(key: string, changes: ShellyJson): void {
    const status = statusOf(this.data, key)!;
    Object.assign(status, changes);
    this.notify('NotifyStatus', { [key]: { id: status.id, ...changes } });
  }

  emit(component: string, event: string, details: ShellyJson = {}): void {
    this.notify('NotifyEvent', { events: [{ component, event, ts: Date.now() / 1000, ...details }] });
  }

  notify(method: string, params: ShellyJson): void {
    const frame = { src: this.data.shelly.id, method, params: { ts: Date.now() / 1000, ...params } };
    for (const [peer, dst] of this.peers) peer.send(JSON.stringify({ ...frame, dst }));
  }

  /** Drops every connection, and comes back as that recording, as after a change of profile. */
  restart(recording = this.data): void {
    this.load(recording);
    for (const socket of this.sockets) socket.destroy();
  }

  connections(): number {
    return this.sockets.size;
  }

  async stop(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }

  private load(recording: ShellyRecording): void {
    const { shelly } = (this.data = structuredClone(recording));
    const isLocked = this.options.password !== undefined;
    Object.assign(
      shelly,
      shelly.gen ? { auth_en: isLocked, auth_domain: isLocked ? shelly.id : null } : { auth: isLocked },
    );
  }

  private serve(request: IncomingMessage, response: ServerResponse): void {
    const url = new URL(request.url!, 'http://device');
    this.requests.push(request.url!);
    const [status, body, headers] =
      url.pathname === '/shelly'
        ? [200, this.data.shelly]
        : this.data.shelly.gen
          ? this.answerRpc(url, request)
          : this.answerGen1(url, request);
    response.writeHead(status, { 'content-type': 'application/json', connection: 'close', ...headers });
    response.end(JSON.stringify(body));
  }

  private answerGen1(url: URL, { headers }: IncomingMessage): HttpAnswer {
    const { username = 'admin', password, onCommand } = this.options;
    if (password && headers.authorization !== `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`) {
      return [401, undefined, { 'www-authenticate': 'Basic realm="Login required"' }];
    }
    if (url.pathname === '/status') return [200, this.data.status];
    if (url.pathname === '/settings' && !url.search) return [200, this.data.settings];
    const state = url.pathname === '/reboot' ? { ok: true } : commandGen1(this.data, url);
    if (!state) return [404];
    this.commands.push(url.pathname + url.search);
    onCommand?.(url.searchParams.has('brightness') ? Number(url.searchParams.get('brightness')) : undefined);
    return [200, state];
  }

  private answerRpc(url: URL, { headers, method: verb, url: uri }: IncomingMessage): HttpAnswer {
    const method = /^\/rpc\/(.+)/.exec(url.pathname)?.[1];
    if (!method || this.options.unserved?.test(url.pathname)) return [404];
    const fields = [...(headers.authorization ?? '').matchAll(/(\w+)=(?:"([^"]*)"|([^,\s]*))/g)];
    const pairs = fields.map(([, name = '', quoted, bare]) => [name, quoted ?? bare] as const);
    const answer = pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
    const refusal = this.loginFor(method)?.check(answer, `${verb}:${uri}`, parseInt(answer?.nc ?? '', 16));
    if (refusal?.code === 429) return [429];
    if (refusal) {
      const challenge = `Digest qop="auth", realm="${this.login!.realm}", nonce="${refusal.nonce}", algorithm=SHA-256`;
      return [401, undefined, { 'www-authenticate': challenge + (refusal.stale ? ', stale=true' : '') }];
    }
    const parse = (text: string): unknown => (/^(\d+|true|false)$/.test(text) ? JSON.parse(text) : text);
    const params = Object.fromEntries([...url.searchParams].map(([name, text]) => [name, parse(text)]));
    const { result, error } = this.call(method, params);
    return error ? [error.code === 404 ? 404 : 500, error] : [200, result];
  }

  private accept(socket: WebSocket): void {
    socket.on('close', () => this.peers.delete(socket));
    socket.on('error', () => socket.terminate());
    socket.on('message', (text: Buffer) => {
      const { id, src, method, params = {}, auth } = JSON.parse(String(text)) as RpcFrame;
      const reply = (outcome: RpcOutcome): void =>
        socket.send(JSON.stringify({ id, src: this.data.shelly.id, dst: src, ...outcome }));
      this.requests.push(method);
      if (this.options.unserved?.test(method)) return reply({ error: { code: 404, message: 'No handler' } });
      const login = this.loginFor(method);
      const refusal = login?.check(auth, 'dummy_method:dummy_uri', Number(auth?.nc ?? 1));
      if (refusal?.code === 429) return reply({ error: { code: 429, message: 'Too many requests' } });
      if (refusal) {
        const { nonce, stale } = refusal;
        const challenge = { auth_type: 'digest', nonce, nc: 1, realm: login!.realm, algorithm: 'SHA-256' };
        return reply({ error: { code: 401, message: JSON.stringify({ ...challenge, ...(stale && { stale }) }) } });
      }
      if (src && login === this.login) this.peers.set(socket, src);
      reply(this.call(method, params));
    });
  }

  private loginFor(method: string): SimulatedLogin | undefined {
    return method === 'Shelly.GetDeviceInfo' ? undefined : this.login;
  }

  private call(method: string, params: RpcParams): RpcOutcome {
    const name = method.toLowerCase();
    const result = query(this.data, name, params);
    if (result) return { result };
    try {
      if (name !== 'shelly.reboot') this.change(...effectOf(this.data, name, params));
    } catch (error) {
      if (!(error instanceof RpcFailure)) throw error;
      return { error: { code: error.code, message: error.message } };
    }
    this.commands.push([method, params]);
    this.options.onCommand?.(params.brightness);
    return { result: null };
  }
}

export function startShelly(options: ShellyOptions): Promise<SimulatedShelly> {
  return new SimulatedShelly(options).listen();
}
