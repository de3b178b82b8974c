import { randomBytes } from 'node:crypto';
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import type { ParsedPacket } from 'coap-packet';
import { MessageLayer } from '../../bindings/coap/message-layer';
import { uriOptions } from '../../bindings/coap/options';
import { isSuccess } from '../../bindings/coap/response-codes';
import { messageOf, WotError } from '../../errors';
import type { Address } from '../../support/address';
import { currentInterfaces } from '../subnet';

export type GroupSender = Pick<RemoteInfo, 'address' | 'port'>;

/** One GET to a group, on every interface or on the one that the address names as its zone. */
export class GroupRequest {
  private readonly token = randomBytes(8);
  private readonly sockets: Socket[] = [];
  private closed = false;

  constructor(
    private readonly target: Address,
    private readonly answered: (response: ParsedPacket, sender: GroupSender) => void,
  ) {}

  /** Rejects if it could leave by no interface. Answers come until `close`. */
  async send(): Promise<void> {
    const [group = '', zone] = this.target.host.split('%');
    const family = isIPv6(group) ? 'IPv6' : 'IPv4';
    const interfaces = currentInterfaces(zone).flatMap(({ name, addresses }) => {
      const own = addresses.find((address) => address.family === family);
      if (!own) return [];
      return family === 'IPv4' ? own.address : `::%${process.platform === 'win32' ? own.scopeid : name}`;
    });
    const results = await Promise.allSettled(interfaces.map((name) => this.sendBy(name, group)));
    if (results.some(({ status }) => status === 'fulfilled')) return;
    const why = results[0]?.status === 'rejected' ? messageOf(results[0].reason) : `no interface has ${family}`;
    throw new WotError('unreachable', `nothing can be sent to the group ${group} (${why})`);
  }

  close(): void {
    this.closed = true;
    for (const socket of this.sockets.splice(0)) socket.close();
  }

  private async sendBy(interfaceAddress: string, group: string): Promise<void> {
    const socket = createSocket(isIPv6(group) ? 'udp6' : 'udp4');
    this.sockets.push(socket);
    let sent: ((error: Error | null) => void) | undefined;
    const messages = new MessageLayer<GroupSender>({
      keyOf: ({ address, port }) => `${address} ${port}`,
      send: (datagram, { address, port }) => socket.send(datagram, port, address, sent),
      receiverOf: ({ token }, sender) =>
        token.equals(this.token)
          ? { received: (response) => isSuccess(response) && this.answered(response, sender) }
          : undefined,
    });
    // A socket that breaks later only misses the answers of this round.
    socket.on('error', () => {}).on('message', (datagram, sender) => sender.port && messages.receive(datagram, sender));
    await once(socket.bind(), 'listening');
    if (this.closed) return;
    socket.setMulticastInterface(interfaceAddress);
    const request = { code: 'GET', token: this.token, options: uriOptions(this.target) };
    await new Promise<void>((resolve, reject) => {
      sent = (error) => (error ? reject(error) : resolve());
      messages.sendNonConfirmable(request, { address: group, port: this.target.port ?? 0 });
    });
  }
}
