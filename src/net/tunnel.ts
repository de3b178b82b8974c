// Connections by way of an HTTP proxy (RFC 9110, 9.3.6).
import { type ClientRequestArgs, type IncomingMessage, request as httpRequest } from 'node:http';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { WotError } from '../errors';
import { Abort } from './abort';
import { type Address, authorityOf, originOf, parseAddress } from '../support/address';
import { connectionError } from './connection-error';
import { type TcpConnection, openConnection, startTls } from './connection';
import { type Network, proxyFor, type ProxyRequest, type ProxyServer } from './network';

export const MAX_CHALLENGES = 2;
/** `node:http` cannot give up on a request that has no socket yet. */
const TUNNEL_TIMEOUT = 8_000;

export function proxyRefusal(status: number): WotError {
  const details = { unsent: true, cause: { status } };
  if (status === 407) return new WotError('unauthorized', 'the proxy refused the credentials (407)', details);
  return new WotError('unreachable', `the proxy would not connect to the Thing (${status})`, details);
}

/** Connects to the proxy itself, to which the server name of the Thing's TLS setting does not apply. */
export function dialProxy({ url }: ProxyServer, network: Network, abort: Abort): Promise<TcpConnection> {
  const address = parseAddress(url);
  const tls = address.scheme === 'https' ? { servername: undefined, ALPNProtocols: ['http/1.1'] } : undefined;
  return openConnection(address, network, tls, abort);
}

function askForTunnel(socket: Socket, { method, target, headers }: ProxyRequest): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const outgoing = httpRequest({ method, path: target, headers, createConnection: () => socket });
    outgoing.on('connect', resolve).on('error', reject).end();
  });
}

async function openTunnel(target: string, network: Network, proxy: ProxyServer, abort: Abort): Promise<TcpConnection> {
  const request = { method: 'CONNECT', target, headers: { host: target, connection: 'keep-alive' }, body: undefined };
  for (let challenges = 0; ; challenges++) {
    await proxy.authorize?.(request);
    const line = await dialProxy(proxy, network, abort);
    abort.onAbort = (reason) => line.stream.destroy(reason);
    const { statusCode = 0, headers } = await askForTunnel(line.stream, request);
    if (statusCode < 300) return line;
    line.stream.destroy();
    const challenged = statusCode === 407 && challenges < MAX_CHALLENGES;
    if (!challenged || !(await proxy.challenged?.(request, headers['proxy-authenticate']))) {
      throw proxyRefusal(statusCode);
    }
  }
}

/** As `openLine`, but through a tunnel where there is a proxy for the address. */
export async function openProxiedLine(
  address: Address,
  network: Network,
  tls: ConnectionOptions | undefined,
  abort: Abort,
  proxy = proxyFor(network, address),
): Promise<TcpConnection> {
  if (!proxy) return openConnection(address, network, tls, abort);
  let tunnel: TcpConnection | undefined;
  try {
    tunnel = await openTunnel(authorityOf(address), network, proxy, abort);
    return tls ? tunnel.carrying(await startTls(tunnel.stream, address, { ...network.tls, ...tls }, abort)) : tunnel;
  } catch (error) {
    tunnel?.stream.destroy();
    throw connectionError(error, address, true);
  }
}

/** The options of one request by `node:http` or `node:https`, changed so that it takes the network's proxy. */
export function proxiedRequest(
  options: ClientRequestArgs,
  address: Address,
  network: Network,
  tls: ConnectionOptions | undefined,
): ClientRequestArgs {
  const proxy = proxyFor(network, address);
  if (!proxy) return options;
  const createConnection = (_: unknown, done: (error: Error | null, socket: Socket) => void): undefined => {
    const abort = new Abort();
    const timer = setTimeout(() => abort.abort(new WotError('timeout', 'its proxy did not answer')), TUNNEL_TIMEOUT);
    (tls ? openProxiedLine(address, network, tls, abort, proxy) : dialProxy(proxy, network, abort))
      .finally(() => clearTimeout(timer))
      .then(
        ({ stream }) => done(null, stream),
        (error: Error) => done(error, undefined as never),
      );
  };
  const connected = { ...options, agent: undefined, defaultPort: tls ? 443 : 80, createConnection };
  if (tls) return connected;
  const login = proxy.authorization && { 'proxy-authorization': proxy.authorization };
  return { ...connected, path: originOf(address) + options.path, headers: { ...options.headers, ...login } };
}
