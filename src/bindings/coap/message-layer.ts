// The message layer of RFC 7252, section 4, for the client, the hosted server and multicast discovery alike.
import { randomInt } from 'node:crypto';
import { generate, type Option, type ParsedPacket, parse } from 'coap-packet';
import { type TransmissionEvents, Transmission } from './transmission';
import { RecentMap } from './recent-map';

export interface CoapContent {
  readonly code: string;
  readonly options?: readonly Option[];
  readonly payload?: Buffer | undefined;
}

export interface CoapMessage extends CoapContent {
  readonly token?: Buffer;
  readonly confirmable?: boolean;
}

export interface MessageHandlers<Peer> {
  /** Equal for equal peers. */
  keyOf(peer: Peer): string;
  send(datagram: Buffer, peer: Peer): void;
  /** A server's: called once for each request, however often it arrives. */
  serve?(request: ParsedPacket, peer: Peer, respond: (response: CoapContent) => void): void;
  /** A client's: who takes this response. One that nobody takes is reset, which ends its observation (RFC 7641, 3.6). */
  receiverOf?(response: ParsedPacket, peer: Peer): { received(response: ParsedPacket): void } | undefined;
}

export const EMPTY = '0.00';
export const PING: CoapMessage = { code: EMPTY, confirmable: true };
const LARGEST_DATAGRAM = 65_507;
const LONGEST_TOKEN = 8;
const MESSAGE_IDS = 0x10000;
/** A response that takes longer is sent apart from the acknowledgement (RFC 7252, 5.2.2). */
const PIGGYBACK_WAIT = 1_000;
const REMEMBERED_REQUESTS = 2_000;

function encode(message: CoapMessage & { ack?: boolean; reset?: boolean }, messageId: number): Buffer {
  return generate({ ...message, messageId, options: [...(message.options ?? [])] }, LARGEST_DATAGRAM);
}

export class MessageLayer<Peer> {
  private readonly outgoing = new Map<number, { message: Transmission; peer: Peer }>();
  /** The acknowledgement of each recent request, to send again for a duplicate (RFC 7252, 4.5). */
  private readonly acknowledgements = new RecentMap<{ datagram?: Buffer }>(REMEMBERED_REQUESTS);
  private readonly piggybackTimers = new Set<NodeJS.Timeout>();
  private lastMessageId = randomInt(MESSAGE_IDS);
  private closed = false;

  constructor(private readonly handlers: MessageHandlers<Peer>) {}

  /** Sends nothing yet. */
  prepare(content: CoapMessage, peer: Peer, events: TransmissionEvents): Transmission {
    const messageId = this.nextMessageId();
    const datagram = encode(content, messageId);
    const release = (): unknown => this.outgoing.get(messageId)?.message === message && this.outgoing.delete(messageId);
    const message: Transmission = new Transmission(messageId, events, () => this.send(datagram, peer), release);
    this.outgoing.set(messageId, { message, peer });
    return message;
  }

  sendNonConfirmable(content: CoapMessage, peer: Peer): void {
    this.send(encode({ ...content, confirmable: false }, this.nextMessageId()), peer);
  }

  /** Sends until the peer replies, or with no reply until the retransmissions are used up. */
  sendConfirmable(content: CoapMessage, peer: Peer, done?: (reply?: ParsedPacket) => void): void {
    if (this.closed) return;
    const end = (reply?: ParsedPacket): void => {
      message.close();
      done?.(reply);
    };
    const message = this.prepare({ ...content, confirmable: true }, peer, { replied: end, unanswered: end });
    message.transmitUntilReplied();
  }

  receive(datagram: Buffer, peer: Peer): void {
    const packet = this.closed ? undefined : tryParse(datagram);
    if (!packet) return;
    const { handlers } = this;
    const { code, token, messageId } = packet;
    const isReply = packet.ack || packet.reset;
    if (isReply && token.length === 0) return this.replied(packet, peer);
    const isResponse = !code.startsWith('0');
    const isRequest = !isResponse && !isReply && code !== EMPTY && token.length <= LONGEST_TOKEN;
    if (isRequest && handlers.serve) return this.serve(packet, peer);
    const receiver = isResponse ? handlers.receiverOf?.(packet, peer) : undefined;
    if (packet.confirmable || (!isReply && isResponse && !receiver && handlers.receiverOf)) {
      this.send(encode({ code: EMPTY, ack: Boolean(receiver), reset: !receiver }, messageId), peer);
    }
    receiver?.received(packet);
  }

  close(): void {
    this.closed = true;
    for (const { message } of this.outgoing.values()) message.close();
    for (const timer of this.piggybackTimers) clearTimeout(timer);
  }

  private replied(reply: ParsedPacket, peer: Peer): void {
    const sent = this.outgoing.get(reply.messageId);
    if (!sent || this.handlers.keyOf(sent.peer) !== this.handlers.keyOf(peer)) return;
    sent.message.stopRetransmitting();
    sent.message.events.replied(reply);
  }

  private serve(request: ParsedPacket, peer: Peer): void {
    const { handlers } = this;
    const { messageId, token } = request;
    const key = `${handlers.keyOf(peer)} ${messageId} ${token.toString('hex')}`;
    const known = this.acknowledgements.get(key);
    if (known) return known.datagram && this.send(known.datagram, peer);
    const sent: { datagram?: Buffer } = {};
    this.acknowledgements.set(key, sent);
    if (!request.confirmable) {
      return handlers.serve?.(request, peer, (response) => this.sendNonConfirmable({ ...response, token }, peer));
    }
    const acknowledge = (content: CoapMessage): void => {
      clearTimeout(timer);
      this.piggybackTimers.delete(timer);
      this.send((sent.datagram = encode({ ...content, ack: true }, messageId)), peer);
    };
    const timer = setTimeout(() => acknowledge({ code: EMPTY }), PIGGYBACK_WAIT);
    this.piggybackTimers.add(timer);
    handlers.serve?.(request, peer, (response) => {
      if (sent.datagram) this.sendConfirmable({ ...response, token }, peer);
      else acknowledge({ ...response, token });
    });
  }

  private nextMessageId(): number {
    do this.lastMessageId = (this.lastMessageId + 1) % MESSAGE_IDS;
    while (this.outgoing.has(this.lastMessageId) && this.outgoing.size < MESSAGE_IDS);
    return this.lastMessageId;
  }

  private send(datagram: Buffer, peer: Peer): void {
    if (!this.closed) this.handlers.send(datagram, peer);
  }
}

function tryParse(datagram: Buffer): ParsedPacket | undefined {
  try {
    return parse(datagram);
  } catch {
    return undefined;
  }
}
