import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { toWotError, WotError } from '../errors';
import type { Abort } from './abort';
import { type Address, authorityOf } from '../support/address';
import { toArray } from '../support/json';
import { connectionError } from './connection-error';
import type { Network } from './network';
import { startTimeout } from './deadline';
import { barred, resolveHost } from './resolve-host';

/** Just past the kernel's third SYN. Its later ones lie so far apart that a new connection finds the peer sooner. */
const CONNECT_TIMEOUT = 4_000;
const LINGER = 500;
/** The kernel counts the keep-alive delay in whole seconds, and Linux takes at most 32,767 (tcp(7), TCP_KEEPIDLE). */
const SHORTEST_KEEP_ALIVE = 1_000;
const LONGEST_KEEP_ALIVE = 32_767_000;

/**
 * Has the kernel probe the peer after `delay` ms of silence; 0 for never. A peer that has restarted answers with a
 * reset. An unanswered probe is repeated each second, and the connection fails after ten.
 */
export function setKeepAlive(socket: Socket, delay: number): void {
  socket.setKeepAlive(delay > 0, Math.min(Math.max(delay, SHORTEST_KEEP_ALIVE), LONGEST_KEEP_ALIVE));
}

/** A connected TCP socket, or TLS over one, for protocols that keep a connection open. */
export class TcpConnection {
  private keepAliveDelay = 0;
  private isProbing = false;

  constructor(
    readonly stream: Socket,
    private readonly tcp: Socket,
  ) {}

  /** See `setKeepAlive`. */
  keepAlive(delay: number): void {
    this.keepAliveDelay = delay;
    if (!this.isProbing) setKeepAlive(this.tcp, delay);
  }

  /** Has the kernel send a keep-alive probe within a second, by shortening the delay for that long. */
  probeNow(): void {
    if (this.isProbing) return;
    this.isProbing = true;
    setKeepAlive(this.tcp, SHORTEST_KEEP_ALIVE);
    setTimeout(() => {
      this.isProbing = false;
      this.keepAlive(this.keepAliveDelay);
    }, 1.5 * SHORTEST_KEEP_ALIVE).unref();
  }

  /** Discards what is unsent. After an ordinary close the kernel would still deliver it, minutes later if need be. */
  reset(): void {
    // A socket that is already shutting down cannot be reset, and trying leaks its handle.
    if (!this.tcp.destroyed && !this.stream.writableEnded) this.tcp.resetAndDestroy();
    this.stream.destroy();
  }

  /** The same connection, with TLS begun on it. */
  carrying(stream: Socket): TcpConnection {
    return new TcpConnection(stream, this.tcp);
  }

  /** Resets the connection unless the peer closes it within `LINGER` ms. */
  resetSoon(): void {
    if (this.stream.destroyed) return;
    const timer = setTimeout(() => this.reset(), LINGER);
    this.stream.once('close', () => clearTimeout(timer));
  }
}

/** The network's look-up, less the addresses that it does not permit. */
function permittedLookup(network: Network): LookupFunction {
  if (!network.permits) return network.lookup;
  return (host, { all }, done) => {
    resolveHost(host, network).then(
      (addresses) => {
        const [first = ''] = addresses;
        done(null, all ? addresses.map((address) => ({ address, family: isIP(address) })) : first, isIP(first));
      },
      (error: Error) => done(error, []),
    );
  };
}

function connectTcp(address: Address, network: Network, abort: Abort): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const { host, port = 0 } = address;
    if (isIP(host) && network.permits?.(host) === false) throw barred(host);
    const socket = connect({ host, port, lookup: permittedLookup(network), noDelay: true });
    let stopTimer: (() => void) | undefined;
    const startTimer = (): void => {
      stopTimer = startTimeout(CONNECT_TIMEOUT, () => socket.destroy(silenceOf(address, true)));
    };
    if (isIP(host)) startTimer();
    const cancel = (reason: WotError): void => void socket.destroy(reason);
    const settle = (): void => {
      stopTimer?.();
      abort.off(cancel);
    };
    abort.on(cancel);
    socket.once('lookup', (error) => error || socket.destroyed || startTimer());
    socket.on('error', (error) => {
      settle();
      reject(connectionError(error, address, true));
    });
    socket.once('connect', () => {
      settle();
      resolve(socket);
    });
  });
}

/** OpenSSL's own text is a line of its log, with a thread id and a source path. */
function handshakeError(error: Error, address: Address, hasKey: boolean): Error {
  const { code = '', reason } = error as { code?: string; reason?: string };
  const peer = authorityOf(address);
  if (hasKey && /_ALERT_(BAD_RECORD_MAC|DECRYPT_ERROR|UNKNOWN_PSK_IDENTITY)$/.test(code)) return keyRefused(peer);
  const isSslFault = code.startsWith('ERR_SSL_');
  if (!isSslFault && code !== 'ECONNRESET') return error;
  const text = `${peer} broke off the TLS handshake${isSslFault && reason ? ` (${reason})` : ''}`;
  const advice = code.includes('_ALERT_') ? 'check the TLS setting' : 'check that this port speaks TLS';
  return new WotError('unreachable', `${text}; ${advice}`, { unsent: true });
}

export function keyRefused(peer: string): WotError {
  const text = `${peer} did not accept the pre-shared key; check the key, and the identity that goes with it`;
  return new WotError('unauthorized', text, { unsent: true });
}

export async function startTls(
  socket: Socket,
  address: Address,
  { tls, certificate }: Network,
  own: ConnectionOptions,
  abort: Abort,
): Promise<Socket> {
  const { host } = address;
  const ownCheck = certificate && {
    ca: [...certificate.roots, ...toArray(tls?.ca)],
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  };
  const options = { ...tls, ...own, ...ownCheck };
  const servername = options.servername || (isIP(host) ? undefined : host);
  const stream = (require('node:tls') as typeof import('node:tls')).connect({ ...options, socket, host, servername });
  const handshake = new Promise<Socket>((resolve, reject) => {
    stream.on('error', (error: Error) => reject(handshakeError(error, address, options.pskCallback !== undefined)));
    stream.once('secureConnect', () => {
      try {
        certificate?.check(stream.getPeerX509Certificate()!, stream.authorized);
        resolve(stream);
      } catch (error) {
        stream.destroy();
        reject(toWotError(error, 'unauthorized'));
      }
    });
  });
  return abort.during(handshake, (reason) => stream.destroy(reason));
}

export function silenceOf(address: Address, unsent: boolean): WotError {
  const advice = 'check that it is on and in this network';
  return new WotError('unreachable', `${authorityOf(address)} does not answer; ${advice}`, { unsent, silent: true });
}

/** Connects, with TLS where `tls` is given; it adds to the network's setting. Rejects with an `unsent` WotError. */
export async function openConnection(
  address: Address,
  network: Network,
  tls: ConnectionOptions | undefined,
  abort: Abort,
): Promise<TcpConnection> {
  let tcp: Socket | undefined;
  try {
    if (abort.reason) throw abort.reason;
    tcp = await connectTcp(address, network, abort);
    return new TcpConnection(tls ? await startTls(tcp, address, network, tls, abort) : tcp, tcp);
  } catch (error) {
    tcp?.destroy();
    throw connectionError(error, address, true);
  }
}
