// The client's socket or DTLS session to one peer, and the tokens in use on it.
import { randomInt } from 'node:crypto';
import { isIP } from 'node:net';
import type { ParsedPacket } from 'coap-packet';
import { WotError } from '../../errors';
import type { Security } from '../../security/security';
import { type Address, authorityOf, originOf } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import type { Network } from '../../net/network';
import { resolveHost } from '../../net/resolve-host';
import { Retry } from '../../net/retry';
import type { Trace } from '../../net/trace';
import { type Lease, Shared } from '../../support/shared';
import { MessageLayer } from './message-layer';
import { type DatagramSocket, type DatagramEvents, openUdp } from './udp';

/** What a holder has sent and had no answer to: nothing, one datagram at that time, or possibly more. */
export type Outstanding = 'nothing' | number | 'unknown';

/** An exchange or a registration: it gets the responses that bear its token. */
export interface TokenHolder {
  readonly trace: Trace | undefined;
  /** The socket is ready: the first one, or a new one that the peer takes for another client. */
  connected(): void;
  /** Whether to answer this response with a reset, and not hand it over. */
  rejects?(response: ParsedPacket): boolean;
  received(response: ParsedPacket): void;
  /** The socket failed. The error depends on whether anything of the holder's can have arrived. */
  failed(errorFor: (outstanding: Outstanding) => WotError): void;
}

const TOKEN_LENGTH = 4;
/** Devices drop idle DTLS sessions without an alert, and a command sent into one would be lost. */
const SESSION_IDLE = 30_000;
/** If a port that never answered is closed, it was closed for all datagrams of the last so many ms. */
const BURST = 10;

const endpoints = new Shared<CoapEndpoint>();
let guardedEndpoints = 0;

export function leaseEndpoint(address: Address, security: Security, network: Network): Lease<CoapEndpoint> {
  const psk = address.scheme === 'coaps' ? security.psk : undefined;
  if (address.scheme === 'coaps' && !psk) {
    const message = 'coaps needs a pre-shared key; enter it in the credentials, with its identity as the user name';
    throw new WotError('unauthorized', message, { unsent: true });
  }
  const key = `${originOf(address)} ${psk ? security.identity : ''} ${network.permits ? ++guardedEndpoints : ''}`;
  return endpoints.lease(key, () => new CoapEndpoint(address, network, psk));
}

export class CoapEndpoint {
  /** What is sent while the endpoint is not `ready` is dropped, never kept for later. */
  readonly messages = new MessageLayer<void>({
    keyOf: () => '',
    send: (datagram) => {
      if (this.state === 'up') this.socket?.send(datagram);
      this.sentAt = performance.now();
    },
    receiverOf: (response) => {
      const holder = response.token.length === TOKEN_LENGTH && this.holders.get(response.token.readUInt32BE());
      return holder && !holder.rejects?.(response) ? holder : undefined;
    },
  });
  private readonly holders = new Map<number, TokenHolder>();
  private readonly reconnection = new Retry(() => void this.reconnect());
  private reconnectAt = 0;
  private socket: DatagramSocket | undefined;
  private state: 'down' | 'connecting' | 'up' = 'down';
  /** Counts sockets, so that a look-up for an earlier one is ignored. */
  private generation = 0;
  /** Which of a name's addresses to use; it moves on from one that never answered. */
  private choice = 0;
  private ipAddress = '';
  private connectedAt = 0;
  private heardAt = 0;
  private sentAt = 0;

  constructor(
    readonly address: Address,
    private readonly network: Network,
    private readonly psk: Security['psk'],
  ) {}

  /** Gives the holder a token until it leaves. */
  join(holder: TokenHolder): Buffer {
    if (this.psk && this.holders.size === 0 && performance.now() - this.heardAt > SESSION_IDLE) this.close();
    let key;
    do key = randomInt(2 ** 32);
    while (this.holders.has(key));
    this.holders.set(key, holder);
    const token = Buffer.allocUnsafe(TOKEN_LENGTH);
    token.writeUInt32BE(key);
    return token;
  }

  leave(token: Buffer): void {
    this.holders.delete(token.readUInt32BE());
  }

  /** Whether a message can be sent now. If not, it connects and then tells every holder. */
  ready(): boolean {
    if (this.state === 'down') void this.connect();
    return this.state === 'up';
  }

  /**
   * Reconnects after `delay` ms, unless the peer has sent anything since `since`. A peer that has lost its DTLS
   * session drops our records in silence (RFC 6347, 4.1.2.7), and a host name may have moved to another address.
   */
  reconnectIfSilent(since: number, delay: number): void {
    if (this.state !== 'up' || this.heardAt >= since || this.connectedAt > since) return;
    const due = performance.now() + delay;
    if ((!this.psk && isIP(this.address.host)) || (this.reconnection.isPending && this.reconnectAt <= due)) return;
    this.reconnectAt = due;
    this.reconnection.runAfter(delay);
    if (delay === 0) this.reconnection.runNow();
  }

  close(): void {
    this.generation++;
    this.state = 'down';
    this.reconnection.cancel();
    this.socket?.close();
    this.socket = undefined;
  }

  private async reconnect(): Promise<void> {
    const { generation, heardAt, ipAddress } = this;
    if (!this.psk) {
      const addresses = await resolveHost(this.address.host, this.network).catch(() => [ipAddress]);
      if (addresses.includes(ipAddress) || generation !== this.generation || heardAt !== this.heardAt) return;
    }
    this.log(this.psk ? 'no answer in this DTLS session; ending it' : `the host name has moved from ${ipAddress}`);
    this.close();
    if (this.holders.size > 0) await this.connect();
  }

  private async connect(): Promise<void> {
    const { generation } = this;
    this.state = 'connecting';
    try {
      const addresses = await resolveHost(this.address.host, this.network);
      if (generation !== this.generation) return;
      this.ipAddress = addresses[this.choice % addresses.length] ?? '';
      this.socket = this.openSocket();
    } catch (error) {
      if (generation === this.generation) this.fail(error);
    }
  }

  private openSocket(): DatagramSocket {
    const { port } = this.address;
    if (!port) throw new WotError('invalid-td', `${authorityOf(this.address)} has no usable port`, { unsent: true });
    const events: DatagramEvents = {
      ready: () => this.connected(),
      received: (datagram) => {
        this.heardAt = performance.now();
        this.reconnection.cancel();
        this.messages.receive(datagram);
      },
      failed: (error) => this.fail(error),
    };
    if (!this.psk) return openUdp(this.ipAddress, port, events);
    const { DtlsSocket } = require('./dtls') as typeof import('./dtls');
    return new DtlsSocket(this.ipAddress, port, this.psk, events, (text) => this.log(text));
  }

  private connected(): void {
    this.state = 'up';
    this.connectedAt = performance.now();
    if (this.psk) this.heardAt = this.connectedAt;
    for (const holder of [...this.holders.values()]) holder.connected();
  }

  private fail(error: unknown): void {
    const neverHeard = this.state !== 'up' || this.heardAt < this.connectedAt;
    // The system does not say which datagram bounced, so only the latest can be known not to have arrived.
    const bounced = this.state === 'up' && error instanceof Error && 'syscall' in error;
    const bouncedSince = bounced ? this.sentAt - (neverHeard ? BURST : 0) : Infinity;
    if (neverHeard) this.choice++;
    this.close();
    const errorFor = (outstanding: Outstanding): WotError => {
      const unsent = outstanding === 'nothing' || (outstanding !== 'unknown' && outstanding >= bouncedSince);
      if (error instanceof WotError) return new WotError(error.code, error.message, { ...error.details, unsent });
      return connectionError(error, this.address, unsent);
    };
    for (const holder of [...this.holders.values()]) holder.failed(errorFor);
  }

  /** Logs once for each Thing that is using the endpoint. */
  private log(text: string): void {
    const traces = new Set([...this.holders.values()].map(({ trace }) => trace));
    for (const trace of traces) if (trace?.enabled) trace.log('state', text);
  }
}
