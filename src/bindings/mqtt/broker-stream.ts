import { Duplex } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { limits } from '../../limits';
import type { Security } from '../../security/security';
import type { Abort } from '../../net/abort';
import type { Address } from '../../support/address';
import { type TcpConnection, openConnection } from '../../net/connection';
import type { ConnectionUsers } from '../../net/connection-users';
import type { Network } from '../../net/network';
import { PacketClipper } from './packet-clipper';

export interface BrokerEndpoint {
  /** Its scheme is `mqtt`, `mqtts`, `ws` or `wss`. */
  readonly address: Address;
  readonly security: Security;
  readonly network: Network;
  readonly users: ConnectionUsers;
}

/** The stream that the `mqtt` client runs on. The library's own stream cannot resolve `.local`, limit a packet's size or be reset. */
export class BrokerStream extends Duplex {
  readonly clipper = new PacketClipper((bytes) => this.push(bytes));

  constructor(
    readonly tcp: TcpConnection,
    private readonly send: (bytes: Buffer) => void,
  ) {
    super();
    tcp.stream.on('error', (error) => this.destroy(error));
    // Packets that came just before the close, such as a refusal, are still being handled in this turn.
    tcp.stream.on('close', () => setImmediate(() => this.destroy()));
  }

  /** Sends these bytes after all that was written before. */
  sendLast(bytes: Buffer): void {
    while (this.writableCorked > 0) this.uncork();
    this.send(bytes);
  }

  override _read(): void {
    // The client handles each packet as it comes, so there is no back pressure to pass on.
  }

  /** The library writes a packet in a dozen pieces; they leave as one segment or frame. */
  override _writev(pieces: { chunk: Buffer }[], done: () => void): void {
    this.send(Buffer.concat(pieces.map(({ chunk }) => chunk)));
    done();
  }
}

function tlsOptions({ psk }: Security): ConnectionOptions {
  if (!psk) return {};
  // The key authenticates the broker, which then shows no certificate whose name could be checked.
  return {
    ciphers: 'PSK:!RSA:!eNULL',
    maxVersion: 'TLSv1.2',
    checkServerIdentity: () => undefined,
    pskCallback: () => ({ identity: psk.identity, psk: psk.key }),
  };
}

async function overTcp({ address, security, network }: BrokerEndpoint, abort: Abort): Promise<BrokerStream> {
  const tcp = await openConnection(
    address,
    network,
    address.scheme === 'mqtts' ? tlsOptions(security) : undefined,
    abort,
  );
  const stream = new BrokerStream(tcp, (bytes) => tcp.stream.write(bytes));
  tcp.stream.on('data', (bytes: Buffer) => stream.clipper.write(bytes));
  return stream;
}

async function overWebSocket(endpoint: BrokerEndpoint, abort: Abort): Promise<BrokerStream> {
  const { openWebSocket } = require('../ws/handshake') as typeof import('../ws/handshake');
  const { socket, tcp } = await openWebSocket(
    { ...endpoint, subprotocol: 'mqtt', maxPayload: limits.listingSize },
    abort,
  );
  const stream = new BrokerStream(tcp, (bytes) => socket.send(bytes));
  socket.on('message', (bytes: Buffer) => stream.clipper.write(bytes));
  socket.on('error', (error) => stream.destroy(error));
  socket.resume();
  return stream;
}

export function openBrokerStream(endpoint: BrokerEndpoint, abort: Abort): Promise<BrokerStream> {
  return endpoint.address.scheme.startsWith('ws') ? overWebSocket(endpoint, abort) : overTcp(endpoint, abort);
}
