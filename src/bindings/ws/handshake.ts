import type { IncomingMessage } from 'node:http';
import WebSocket from 'ws';
import { WotError } from '../../errors';
import type { Security } from '../../security/security';
import type { Abort } from '../../net/abort';
import { type Address, authorityOf } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import type { TcpConnection } from '../../net/connection';
import type { Network, OutgoingRequest } from '../../net/network';
import { openProxiedConnection } from '../../net/tunnel';
import { unlessAborted } from '../../net/unless-aborted';

export interface Handshake {
  /** Its scheme is `ws` or `wss`. */
  readonly address: Address;
  readonly subprotocol: string | undefined;
  readonly security: Security;
  readonly network: Network;
  /** A larger message ends the connection, since `ws` cannot skip one. */
  readonly maxPayload: number;
  /** Repeats a bearer token as this query parameter. */
  readonly tokenParameter?: string | undefined;
}

export interface Upgraded {
  /** Paused, so that nothing is lost before its listeners are added. */
  readonly socket: WebSocket;
  readonly tcp: TcpConnection;
}

interface Refused {
  readonly status: number;
  readonly challenge: string | undefined;
}

async function authorizedRequest({ address, security, tokenParameter }: Handshake): Promise<OutgoingRequest> {
  const target = (address.path || '/') + address.query;
  const request: OutgoingRequest = { method: 'GET', target, headers: {}, body: undefined };
  await security.authorize?.(request);
  const token = /^Bearer (.+)/i.exec(request.headers.authorization ?? '')?.[1];
  if (tokenParameter && token) {
    request.target += `${request.target.includes('?') ? '&' : '?'}${tokenParameter}=${encodeURIComponent(token)}`;
  }
  return request;
}

function createSocket(
  { address, subprotocol, maxPayload }: Handshake,
  request: OutgoingRequest,
  tcp: TcpConnection,
): WebSocket {
  // `ws` parses the URL with `URL`, which rejects an IPv6 zone. The socket is connected already, so none is needed.
  const authority = authorityOf({ host: address.host.replace(/%.*/, ''), port: address.port });
  try {
    return new WebSocket(`${address.scheme}://${authority}${request.target}`, subprotocol ?? [], {
      createConnection: () => tcp.stream,
      headers: request.headers,
      perMessageDeflate: false,
      maxPayload,
    });
  } catch {
    // The library's text quotes the URL, which may hold a key.
    const text = 'the URL, subprotocol or credentials hold characters that a WebSocket handshake cannot carry';
    throw new WotError('invalid-td', text, { unsent: true });
  }
}

function upgrade(socket: WebSocket, subprotocol: string | undefined): Promise<Refused | undefined> {
  return new Promise((resolve, reject) => {
    socket.on('error', reject);
    socket.once('upgrade', ({ headers }: IncomingMessage) => {
      // Small servers speak a subprotocol without confirming it, which `ws` would refuse.
      if (subprotocol) headers['sec-websocket-protocol'] ??= subprotocol;
    });
    socket.once('unexpected-response', (_request, { statusCode = 0, headers }) => {
      resolve({ status: statusCode, challenge: headers['www-authenticate'] });
    });
    socket.once('open', () => {
      socket.pause();
      resolve(undefined);
    });
  });
}

async function tryOnce(handshake: Handshake, request: OutgoingRequest, abort: Abort): Promise<Upgraded | Refused> {
  const { address, network, subprotocol } = handshake;
  const tcp = await openProxiedConnection(address, network, address.scheme === 'wss' ? {} : undefined, abort);
  try {
    const socket = createSocket(handshake, request, tcp);
    const refused = await unlessAborted(upgrade(socket, subprotocol), abort);
    if (refused) tcp.reset();
    return refused ?? { socket, tcp };
  } catch (error) {
    tcp.reset();
    throw connectionError(error, address, true);
  }
}

function refusalError({ status }: Refused, address: Address): WotError {
  const text = `${authorityOf(address)} answered the WebSocket handshake with status ${status}`;
  const details = { cause: { status }, unsent: true };
  return status === 401 || status === 403
    ? new WotError('unauthorized', `${text}; check the credentials`, details)
    : new WotError('rejected', `${text}; check the form's href`, details);
}

/** Opens a WebSocket with the form's security. Redirects are not followed, so credentials stay on their origin. */
export async function openWebSocket(handshake: Handshake, abort: Abort): Promise<Upgraded> {
  const request = await authorizedRequest(handshake);
  let outcome = await tryOnce(handshake, request, abort);
  if ('status' in outcome && outcome.status === 429) handshake.security.throttled?.(request);
  if ('status' in outcome && outcome.status === 401) {
    const worthRetrying = await handshake.security.challenged?.(request, outcome.challenge);
    if (worthRetrying) outcome = await tryOnce(handshake, await authorizedRequest(handshake), abort);
  }
  if ('status' in outcome) throw refusalError(outcome, handshake.address);
  return outcome;
}
