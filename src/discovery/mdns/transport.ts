import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import type makeMdns from 'multicast-dns';
import { messageOf } from '../../errors';
import { Shared } from '../../support/shared';
import { intervals } from '../intervals';
import { currentInterfaces, type NetworkInterface, interfaceOfSender } from '../subnet';

export interface MdnsSettings {
  /** The address or name of the only interface to use. */
  readonly interface?: string | undefined;
  readonly port?: number | undefined;
}

export interface Origin {
  readonly link: NetworkInterface;
  readonly sender: RemoteInfo;
}

export interface MdnsListener {
  response?(packet: makeMdns.ResponsePacket, origin: Origin): void;
  query?(packet: makeMdns.QueryPacket, origin: Origin): void;
  /** The sockets were opened, or opened anew because interfaces came or went. */
  opened(): void;
  /** Why mDNS is not working; undefined once it is again. Told once for each outage. */
  trouble(why: string | undefined): void;
}

export type Packet = makeMdns.QueryOutgoingPacket | makeMdns.ResponseOutgoingPacket;

type Family = 'IPv4' | 'IPv6';
const GROUPS = { IPv4: '224.0.0.251', IPv6: 'ff02::fb' };
const MOST_QUEUED = 20_000;

function portOf({ port }: MdnsSettings): number {
  return Number(port || 5353);
}

/**
 * One socket for all interfaces of one IP version. multicast-dns would send on one interface only, so it is left to
 * read and write the packets, and membership and the outgoing interface are set here.
 */
class GroupSocket {
  /** How the socket options name each interface that was joined. */
  readonly joined = new Map<NetworkInterface, string>();
  readonly mdns: makeMdns.MulticastDNS;
  private readonly socket: Socket;
  private sending = Promise.resolve();
  private queued = 0;

  constructor(
    readonly family: Family,
    port: number,
  ) {
    const type = family === 'IPv4' ? 'udp4' : 'udp6';
    const bind = family === 'IPv4' ? '0.0.0.0' : '::';
    this.socket = createSocket({ type, reuseAddr: true, ipv6Only: family === 'IPv6' }).unref();
    const create = require('multicast-dns') as typeof makeMdns;
    this.mdns = create({
      socket: this.socket,
      type,
      ip: GROUPS[family],
      port,
      bind,
      interface: bind,
      multicast: false,
    });
  }

  /** Rejects if the port cannot be had. An interface that cannot do multicast, such as a tunnel, is left out. */
  async join(links: readonly NetworkInterface[]): Promise<void> {
    await new Promise<void>((resolve, reject) => this.mdns.once('ready', resolve).on('error', reject));
    this.socket.setMulticastTTL(255);
    this.socket.setMulticastLoopback(true);
    for (const link of links) {
      const own = link.addresses.find(({ family }) => family === this.family);
      if (!own || (link.loopback && this.family === 'IPv6')) continue;
      const zone = process.platform === 'win32' ? own.scopeid : link.name;
      const name = this.family === 'IPv4' ? own.address : `::%${zone}`;
      try {
        this.socket.addMembership(GROUPS[this.family], name);
        this.joined.set(link, name);
      } catch {
        continue;
      }
    }
  }

  /** One packet at a time, since the outgoing interface is a setting of the socket. Resolves with any failure. */
  send(link: NetworkInterface, packet: Packet, to?: RemoteInfo): Promise<unknown> {
    const name = this.joined.get(link);
    if (name === undefined || this.queued >= MOST_QUEUED) return Promise.resolve(new Error('not sent'));
    this.queued++;
    const sent = this.sending
      .then(() => {
        this.socket.setMulticastInterface(name);
        return new Promise((resolve) => {
          if (packet.type === 'query') this.mdns.query(packet as makeMdns.QueryOutgoingPacket, to, resolve);
          else this.mdns.respond(packet as makeMdns.ResponseOutgoingPacket, to, resolve);
        });
      })
      .catch((error: unknown) => error);
    this.sending = sent.then(() => void this.queued--);
    return sent;
  }

  close(): void {
    this.mdns.destroy();
  }
}

/** The mDNS sockets, on every interface as they come and go. */
export class MdnsTransport {
  readonly port: number;
  readonly peers = new Set<MdnsListener>();
  /** The interfaces in use. */
  links: readonly NetworkInterface[] = [];
  trouble: string | undefined;
  private sockets: GroupSocket[] = [];
  private fingerprint = '';
  private readonly timer = setInterval(() => void this.check(), intervals.interfaces).unref();

  constructor(private readonly settings: MdnsSettings) {
    this.port = portOf(settings);
    void this.check();
  }

  /** To the group on one interface, or to one sender. Never rejects. */
  async send(link: NetworkInterface, packet: Packet, to?: RemoteInfo): Promise<void> {
    const sockets = this.sockets.filter((socket) => socket.joined.has(link) && (!to || to.family === socket.family));
    await Promise.all(sockets.map((socket) => socket.send(link, packet, to)));
  }

  close(): void {
    clearInterval(this.timer);
    this.closeSockets();
  }

  private closeSockets(): void {
    for (const socket of this.sockets) socket.close();
    this.sockets = [];
    this.links = [];
  }

  private async check(): Promise<void> {
    try {
      const links = currentInterfaces(this.settings.interface || undefined);
      const fingerprint = JSON.stringify(links);
      if (fingerprint === this.fingerprint && !this.trouble) return;
      this.fingerprint = fingerprint;
      await this.open(links);
    } catch (error) {
      // So that the first peer has joined by the time it is told.
      await Promise.resolve();
      this.setTrouble(messageOf(error));
    }
  }

  private async open(links: readonly NetworkInterface[]): Promise<void> {
    // The socket would bind to some other port, and throw at its first packet where nothing can catch it.
    if (!(Number.isInteger(this.port) && this.port > 0 && this.port <= 65535)) {
      throw new Error('wot.mdns.port in settings.js must be a whole number from 1 to 65535');
    }
    this.closeSockets();
    const families: Family[] = links.some(({ loopback }) => !loopback) ? ['IPv4', 'IPv6'] : ['IPv4'];
    const sockets = (this.sockets = families.map((family) => new GroupSocket(family, this.port)));
    for (const { mdns } of sockets) {
      mdns.on('response', (packet, sender) => this.receive(sender, (peer, origin) => peer.response?.(packet, origin)));
      mdns.on('query', (packet, sender) => this.receive(sender, (peer, origin) => peer.query?.(packet, origin)));
    }
    const [ipv4] = await Promise.allSettled(sockets.map((socket) => socket.join(links)));
    if (sockets !== this.sockets) return;
    this.links = links.filter((link) => sockets.some(({ joined }) => joined.has(link)));
    for (const peer of this.peers) peer.opened();
    if (ipv4?.status === 'rejected') throw new Error(`port ${this.port} cannot be used (${messageOf(ipv4.reason)})`);
    if (this.links.length > 0) this.setTrouble(undefined);
    else if (this.settings.interface) throw new Error(`interface ${this.settings.interface} is not up for multicast`);
    else throw new Error('no network interface is up for multicast');
  }

  private receive(sender: RemoteInfo, deliver: (peer: MdnsListener, origin: Origin) => void): void {
    try {
      const link = interfaceOfSender(sender.address, this.links);
      if (link) for (const peer of this.peers) deliver(peer, { link, sender });
    } catch {
      // Anyone can send a packet that decodes into nonsense. It is dropped like one that does not decode.
    }
  }

  private setTrouble(why: string | undefined): void {
    if (Boolean(why) === Boolean(this.trouble)) return;
    this.trouble = why;
    for (const peer of this.peers) peer.trouble(why);
  }
}

const transports = new Shared<MdnsTransport>();

export interface MulticastMembership {
  readonly transport: MdnsTransport;
  leave(): void;
}

export function settingsKey(settings: MdnsSettings): string {
  return `${settings.interface ?? ''} ${portOf(settings)}`;
}

/** Browser and responder share the sockets. `peer` hears nothing before this returns. */
export function joinTransport(settings: MdnsSettings, peer: MdnsListener): MulticastMembership {
  const lease = transports.lease(settingsKey(settings), () => new MdnsTransport(settings));
  const transport = lease.value;
  const { links, trouble } = transport;
  transport.peers.add(peer);
  queueMicrotask(() => {
    if (!transport.peers.has(peer)) return;
    if (trouble) peer.trouble(trouble);
    if (links.length > 0) peer.opened();
  });
  return {
    transport,
    leave: () => {
      transport.peers.delete(peer);
      lease.release();
    },
  };
}
