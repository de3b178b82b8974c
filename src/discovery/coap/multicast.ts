import { randomBytes } from 'node:crypto';
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { generate, type ParsedPacket } from 'coap-packet';
import { tryParse } from '../../bindings/coap/endpoint';
import { uriOptions } from '../../bindings/coap/options';
import { isSuccess } from '../../bindings/coap/response-codes';
import { messageOf, WotError } from '../../errors';
import type { Address } from '../../support/address';
import { currentInterfaces } from '../subnet';

/** One GET to a group, on every interface or on the one that the address names as its zone. */
export class GroupRequest {
  private readonly token = randomBytes(8);
  private readonly sockets: Socket[] = [];
  private closed = false;

  constructor(
    private readonly target: Address,
    private readonly answered: (response: ParsedPacket, sender: RemoteInfo) => void,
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
    // A socket that breaks later only misses the answers of this round.
    socket.on('error', () => {}).on('message', (datagram, sender) => this.receive(socket, datagram, sender));
    await once(socket.bind(), 'listening');
    if (this.closed) return;
    socket.setMulticastInterface(interfaceAddress);
    const request = generate({ code: 'GET', token: this.token, options: uriOptions(this.target) });
    await new Promise<void>((resolve, reject) => {
      socket.send(request, this.target.port, group, (error) => (error ? reject(error) : resolve()));
    });
  }

  private receive(socket: Socket, datagram: Buffer, sender: RemoteInfo): void {
    const response = tryParse(datagram);
    if (!response?.token.equals(this.token) || sender.port === 0) return;
    if (response.confirmable) {
      socket.send(generate({ code: '0.00', ack: true, messageId: response.messageId }), sender.port, sender.address);
    }
    if (isSuccess(response)) this.answered(response, sender);
  }
}
