// The message layer of RFC 7252 for one peer. It is built on coap-packet, because the Agent of the `coap` package
// cannot use a connected or DTLS socket, matches answers from any sender, and gathers blocks without a limit.
import { randomInt } from 'node:crypto';
import { isIP } from 'node:net';
import { generate, type ParsedPacket, parse } from 'coap-packet';
import { WotError } from '../../errors';
import type { Security } from '../../security/security';
import { type Address, authorityOf, originOf } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import type { Network } from '../../net/network';
import { resolveHost } from '../../net/resolve-host';
import { type Lease, Shared } from '../../support/shared';
import { type DatagramSocket, type DatagramEvents, openUdp } from './udp';

/** What a holder has sent and had no answer to: nothing, one datagram at that time, or more than can be vouched for. */
export type Outstanding = 'nothing' | number | 'unknown';

/** Whoever holds a token, and waits for what the peer says to it. */
export interface TokenHolder {
  /** The link is up: for the first time, or as a new one that the peer cannot relate to the last. */
  linked(): void;
  /** An empty acknowledgement or a reset of one of its messages, or a response that bears its token. */
  received(packet: ParsedPacket): void;
  /** The link broke. The error depends on whether anything of the holder's can have arrived. */
  failed(errorFor: (outstanding: Outstanding) => WotError): void;
}

const TOKEN_LENGTH = 4;
const MESSAGE_IDS = 0x10000;
/** Devices forget idle DTLS sessions without a word, and a command sent into one would be lost. */
const SESSION_IDLE = 30_000;
/** Datagrams sent within this many ms to a port that never answered have met the same fate. */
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
  private readonly byToken = new Map<number, TokenHolder>();
  private readonly byMessageId = new Map<number, TokenHolder>();
  private lastMessageId = randomInt(MESSAGE_IDS);
  private link: DatagramSocket | undefined;
  private state: 'down' | 'linking' | 'up' = 'down';
  /** Counts links, so that a look-up for an earlier one is ignored. */
  private generation = 0;
  /** Which of a name's addresses to use; it moves on from one that never answered. */
  private choice = 0;
  private ipAddress = '';
  private linkedAt = 0;
  private heardAt = 0;
  private sentAt = 0;

  constructor(
    readonly address: Address,
    private readonly network: Network,
    private readonly psk: Security['psk'],
  ) {}

  /** Gives the holder a token until it leaves. */
  join(holder: TokenHolder): Buffer {
    if (this.psk && this.byToken.size === 0 && performance.now() - this.heardAt > SESSION_IDLE) this.close();
    let key;
    do key = randomInt(2 ** 32);
    while (this.byToken.has(key));
    this.byToken.set(key, holder);
    const token = Buffer.allocUnsafe(TOKEN_LENGTH);
    token.writeUInt32BE(key);
    return token;
  }

  leave(token: Buffer): void {
    this.byToken.delete(token.readUInt32BE());
  }

  /** With a holder, the id is its own until released, and acknowledgements and resets go to it. */
  takeMessageId(holder?: TokenHolder): number {
    do this.lastMessageId = (this.lastMessageId + 1) % MESSAGE_IDS;
    while (this.byMessageId.has(this.lastMessageId) && this.byMessageId.size < MESSAGE_IDS);
    if (holder) this.byMessageId.set(this.lastMessageId, holder);
    return this.lastMessageId;
  }

  releaseMessageId(messageId: number): void {
    this.byMessageId.delete(messageId);
  }

  /** Whether `send` works now. If not, a link is made and every holder is told. */
  ready(): boolean {
    if (this.state === 'down') void this.connect();
    return this.state === 'up';
  }

  /** Returns the time of sending. Nothing is kept for later. */
  send(datagram: Buffer): number {
    if (this.state === 'up') this.link?.send(datagram);
    return (this.sentAt = performance.now());
  }

  /** A holder has had no answer since then. The peer may have lost its DTLS session, or its name may have moved. */
  doubt(since: number): void {
    const silent = (): boolean => this.state === 'up' && this.heardAt < since && this.linkedAt <= since;
    if (!silent()) return;
    if (this.psk) return this.relink();
    if (isIP(this.address.host)) return;
    resolveHost(this.address.host, this.network).then(
      (addresses) => silent() && !addresses.includes(this.ipAddress) && this.relink(),
      // The address that we have is still the best guess.
      () => {},
    );
  }

  close(): void {
    this.generation++;
    this.state = 'down';
    this.link?.close();
    this.link = undefined;
  }

  private relink(): void {
    this.close();
    if (this.byToken.size > 0) void this.connect();
  }

  private async connect(): Promise<void> {
    const { generation } = this;
    this.state = 'linking';
    try {
      const addresses = await resolveHost(this.address.host, this.network);
      if (generation !== this.generation) return;
      this.ipAddress = addresses[this.choice % addresses.length] ?? '';
      this.link = this.openLink();
    } catch (error) {
      if (generation === this.generation) this.fail(error);
    }
  }

  private openLink(): DatagramSocket {
    const { port } = this.address;
    if (!port) throw new WotError('invalid-td', `${authorityOf(this.address)} has no usable port`, { unsent: true });
    const events: DatagramEvents = {
      ready: () => this.linked(),
      received: (datagram) => this.receive(datagram),
      failed: (error) => this.fail(error),
    };
    if (!this.psk) return openUdp(this.ipAddress, port, events);
    const { DtlsLink } = require('./dtls') as typeof import('./dtls');
    return new DtlsLink(this.ipAddress, port, this.psk, events);
  }

  private linked(): void {
    this.state = 'up';
    this.linkedAt = performance.now();
    if (this.psk) this.heardAt = this.linkedAt;
    for (const holder of [...this.byToken.values()]) holder.linked();
  }

  private fail(error: unknown): void {
    const neverHeard = this.state !== 'up' || this.heardAt < this.linkedAt;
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
    for (const holder of [...this.byToken.values()]) holder.failed(errorFor);
  }

  private receive(datagram: Buffer): void {
    const packet = tryParse(datagram);
    if (!packet) return;
    this.heardAt = performance.now();
    const { token, messageId } = packet;
    const isResponse = !packet.code.startsWith('0');
    let holder = isResponse && token.length === TOKEN_LENGTH ? this.byToken.get(token.readUInt32BE()) : undefined;
    if (packet.ack || packet.reset) {
      if (token.length === 0) holder = this.byMessageId.get(messageId);
    } else if (!holder || packet.confirmable) {
      // The reset is what ends an observation that nobody here holds any more.
      this.send(generate({ code: '0.00', messageId, ack: Boolean(holder), reset: !holder }));
    }
    holder?.received(packet);
  }
}

export function tryParse(datagram: Buffer): ParsedPacket | undefined {
  try {
    return parse(datagram);
  } catch {
    return undefined;
  }
}
