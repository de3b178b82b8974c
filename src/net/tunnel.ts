// Connections by way of an HTTP proxy (RFC 9110, 9.3.6).
import { type IncomingMessage, request as httpRequest } from 'node:http';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { WotError } from '../errors';
import type { Abort } from './abort';
import { type Address, authorityOf, parseAddress } from '../support/address';
import { connectionError } from './connection-error';
import { type TcpConnection, openConnection, startTls } from './connection';
import { type Network, proxyFor, type OutgoingRequest, type ProxyServer } from './network';

export const MAX_CHALLENGES = 2;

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

function askForTunnel(socket: Socket, { method, target, headers }: OutgoingRequest): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const outgoing = httpRequest({ method, path: target, headers, createConnection: () => socket });
    outgoing.on('connect', resolve).on('error', reject).end();
  });
}

async function openTunnel(target: string, network: Network, proxy: ProxyServer, abort: Abort): Promise<TcpConnection> {
  const request = { method: 'CONNECT', target, headers: { host: target, connection: 'keep-alive' }, body: undefined };
  for (let challenges = 0; ; challenges++) {
    await proxy.authorize?.(request);
    const connection = await dialProxy(proxy, network, abort);
    const { stream } = connection;
    const reply = askForTunnel(stream, request);
    const { statusCode = 0, headers } = await abort.during(reply, (reason) => stream.destroy(reason));
    if (network.trace?.enabled) network.trace.log('state', `CONNECT ${target} at the proxy: ${statusCode}`);
    if (statusCode < 300) return connection;
    stream.destroy();
    const challenged = statusCode === 407 && challenges < MAX_CHALLENGES;
    if (!challenged || !(await proxy.challenged?.(request, headers['proxy-authenticate']))) {
      throw proxyRefusal(statusCode);
    }
  }
}

/** As `openConnection`, but through a tunnel where there is a proxy for the address. */
export async function openProxiedConnection(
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
    return tls ? tunnel.carrying(await startTls(tunnel.stream, address, network, tls, abort)) : tunnel;
  } catch (error) {
    tunnel?.stream.destroy();
    throw connectionError(error, address, true);
  }
}
