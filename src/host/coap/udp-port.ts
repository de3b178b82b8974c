// A response must come from the address that was asked (RFC 7252, 5.3.2), and node:dgram does not tell which that was.
// So beside the socket on the unspecified address there is one for each local address, which the system prefers.
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { EventEmitter, once } from 'node:events';
import { isIPv6 } from 'node:net';
import { isLoopback, isUnspecified } from '../../discovery/subnet';
import { addressAskedBy, localAddresses, plainAddress, spelledFor } from './local-addresses';
import type { RemoteEndpoint } from './peer';

/** For this many ms after an address got its socket, datagrams for it may still wait in the main one. */
const NEW_FOR = 1_000;
/** Of the loopback addresses that no interface lists, the latest so many keep their sockets. */
const MOST_UNLISTED = 32;

interface Bound {
  readonly socket: Socket;
  readonly scopeId: number;
  /** Minus infinity for an address that was there at the start. */
  readonly since: number;
}

export class UdpPort extends EventEmitter {
  private main: Socket | undefined;
  private readonly byAddress = new Map<string, Bound>();
  private unlisted: string[] = [];
  private sending = 0;
  private work: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly address: string,
    private readonly port: number,
  ) {
    super();
  }

  /** Emits `listening`, or `error` if the port cannot be had. */
  open(): void {
    this.enqueue(async () => {
      this.main = await this.bind(this.address, false);
      if (isUnspecified(this.address)) {
        // Our sockets must share the port. That this one could have it alone shows that nobody else is on it.
        this.main.close();
        this.main = undefined;
        this.main = await this.bind(this.address, true);
        this.main.on('message', (datagram, sender) => this.enqueue(() => this.receiveOnMain(datagram, sender)));
        await this.bindAddresses(-Infinity);
      } else {
        this.main.on('message', (datagram, sender) => this.emit('message', datagram, sender));
      }
      this.emit('listening');
    });
  }

  /** A datagram that cannot be sent counts as lost, which the protocol allows for. */
  send(datagram: Buffer, { address, port, local = '' }: RemoteEndpoint): void {
    const socket = this.byAddress.get(local)?.socket ?? this.main;
    if (!socket || port === 0) return;
    this.sending++;
    socket.send(datagram, port, address, () => --this.sending === 0 && this.emit('drain'));
  }

  /** Resolves when what was sent has left and the port is free. */
  async close(): Promise<void> {
    if (this.sending > 0) await new Promise((resolve) => this.once('drain', resolve));
    this.enqueue(async () => {
      const sockets = [...this.byAddress.values()].map(({ socket }) => socket).concat(this.main ?? []);
      this.main = undefined;
      this.byAddress.clear();
      await Promise.all(sockets.map((socket) => once(socket.close(), 'close')));
    });
    await this.work;
  }

  private enqueue(task: () => Promise<void>): void {
    this.work = this.work.then(task).catch((error: unknown) => this.emit('error', error));
  }

  /** The datagram was a broadcast, or was sent to an address that had no socket of its own. */
  private async receiveOnMain(datagram: Buffer, sender: RemoteInfo): Promise<void> {
    if (!this.main) return;
    const from = plainAddress(sender.address);
    const asked = isLoopback(from) ? addressAskedBy(sender.port, this.port) : undefined;
    const known = asked && isLoopback(asked) ? spelledFor(this.address, asked) : undefined;
    if (known && !this.unlisted.includes(known)) this.unlisted = [...this.unlisted, known].slice(-MOST_UNLISTED);
    const now = performance.now();
    await this.bindAddresses(now);
    const isCandidate = (address: string, { since }: Bound): boolean =>
      now - since < NEW_FOR && isIPv6(plainAddress(address)) === isIPv6(from) && !this.unlisted.includes(address);
    const [local, other] = known
      ? [known]
      : [...this.byAddress].filter((entry) => isCandidate(...entry)).map(([key]) => key);
    // Where several addresses are new, the client's retransmission will show which one it means.
    if (other === undefined) this.emit('message', datagram, { ...sender, local });
  }

  private async bindAddresses(since: number): Promise<void> {
    const wanted = localAddresses(this.address);
    for (const address of this.unlisted) wanted.set(address, 0);
    for (const [address, { socket, scopeId }] of this.byAddress) {
      if (wanted.get(address) === scopeId) continue;
      socket.close();
      this.byAddress.delete(address);
    }
    for (const [local, scopeId] of wanted) {
      if (this.byAddress.has(local)) continue;
      // An address that cannot be bound, such as an alias of loopback on macOS, cannot be asked either.
      const socket = await this.bind(local, true).catch(() => undefined);
      if (!socket) continue;
      socket.on('message', (datagram, sender) => this.emit('message', datagram, { ...sender, local }));
      this.byAddress.set(local, { socket, scopeId, since });
    }
  }

  private async bind(address: string, reuseAddr: boolean): Promise<Socket> {
    const socket = createSocket({ type: isIPv6(this.address) ? 'udp6' : 'udp4', reuseAddr });
    try {
      await once(socket.bind(this.port, address), 'listening');
    } catch (error) {
      socket.close();
      throw error;
    }
    return socket.on('error', (error) => this.emit('error', error));
  }
}
