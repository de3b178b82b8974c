// The message layer of a CoAP server (RFC 7252, section 4): duplicates, acknowledgements and retransmission.
import { randomInt } from 'node:crypto';
import { generate, type Option, type ParsedPacket, parse } from 'coap-packet';
import { RecentMap } from './recent-map';

export interface RemoteEndpoint {
  readonly address: string;
  readonly port: number;
  /** The address of ours that it asked, where the server has several. */
  readonly local?: string | undefined;
}

export interface ServerSocket {
  on(event: 'message', listener: (datagram: Buffer, peer: RemoteEndpoint) => void): unknown;
  removeAllListeners(event: 'message'): unknown;
  send(datagram: Buffer, port: number, address: string, done: () => void, from?: string): void;
  close(done: () => void): void;
}

export interface Response {
  readonly code: string;
  readonly options?: readonly Option[];
  readonly payload?: Buffer | undefined;
}

type DeliveryResult = 'acknowledged' | 'reset' | 'unanswered';
type RequestListener = (request: ParsedPacket, peer: RemoteEndpoint, respond: (response: Response) => void) => void;

const EMPTY = '0.00';
const ACK_TIMEOUT = 2_000;
const MAX_RETRANSMIT = 4;
/** A response that takes longer is sent apart from the acknowledgement. */
const PIGGYBACK_WAIT = 1_000;
const REMEMBERED_REQUESTS = 2_000;

export function keyOf({ address, port, local = '' }: RemoteEndpoint, detail: string | number): string {
  return `${address} ${port} ${local} ${detail}`;
}

export class Messaging {
  /** What was sent in answer to each recent request, so that a repeated one is not carried out twice. */
  private readonly answered = new RecentMap<{ datagram?: Buffer }>(REMEMBERED_REQUESTS);
  private readonly unconfirmed = new Map<string, (delivery: DeliveryResult) => void>();
  private readonly timers = new Set<NodeJS.Timeout>();
  private messageId = randomInt(0x10000);
  private sending = 0;
  private onDrained: (() => void) | undefined;

  constructor(
    private readonly socket: ServerSocket,
    private readonly onRequest: RequestListener,
  ) {
    socket.on('message', (datagram, peer) => this.receive(datagram, peer));
  }

  /** Sends a confirmable message until the peer answers or the tries are used up. Without a response it is a ping. */
  confirm(
    peer: RemoteEndpoint,
    token: Buffer | undefined,
    response: Response | undefined,
    done?: (how: DeliveryResult) => void,
  ): void {
    const messageId = this.nextMessageId();
    const datagram = encode(response, { token, messageId, confirmable: true });
    const key = keyOf(peer, messageId);
    let cancelRetry: () => void;
    const settle = (delivery: DeliveryResult): void => {
      cancelRetry();
      this.unconfirmed.delete(key);
      done?.(delivery);
    };
    const transmit = (retransmissions: number, wait: number): void => {
      this.send(datagram, peer);
      cancelRetry = this.after(wait, () =>
        retransmissions < MAX_RETRANSMIT ? transmit(retransmissions + 1, wait * 2) : settle('unanswered'),
      );
    };
    this.unconfirmed.set(key, settle);
    transmit(0, ACK_TIMEOUT * (1 + Math.random() / 2));
  }

  sendOnce(peer: RemoteEndpoint, token: Buffer, response: Response): void {
    this.send(encode(response, { token, messageId: this.nextMessageId() }), peer);
  }

  /** Resolves when what was sent has left and the port is free. */
  async close(): Promise<void> {
    this.socket.removeAllListeners('message');
    for (const timer of this.timers) clearTimeout(timer);
    await new Promise<void>((resolve) => {
      this.onDrained = resolve;
      if (this.sending === 0) resolve();
    });
    await new Promise<void>((resolve) => this.socket.close(resolve));
  }

  private receive(datagram: Buffer, peer: RemoteEndpoint): void {
    let packet: ParsedPacket;
    try {
      packet = parse(datagram);
    } catch {
      return;
    }
    const { messageId, code, ack, reset, confirmable, token } = packet;
    if (ack || reset) return this.unconfirmed.get(keyOf(peer, messageId))?.(ack ? 'acknowledged' : 'reset');
    if (code !== EMPTY && code.startsWith('0.') && token.length <= 8) this.serve(packet, peer);
    else if (confirmable) this.send(encode(undefined, { messageId, reset: true }), peer);
  }

  private serve(request: ParsedPacket, peer: RemoteEndpoint): void {
    const { messageId, token, confirmable } = request;
    const key = keyOf(peer, `${messageId} ${token.toString('hex')}`);
    const known = this.answered.get(key);
    if (known) return known.datagram && this.send(known.datagram, peer);
    const answer: { datagram?: Buffer } = {};
    this.answered.set(key, answer);
    if (!confirmable) return this.onRequest(request, peer, (response) => this.sendOnce(peer, token, response));

    const acknowledge = (response?: Response): void => {
      answer.datagram = encode(response, { token: response && token, messageId, ack: true });
      this.send(answer.datagram, peer);
    };
    const cancelEmptyAck = this.after(PIGGYBACK_WAIT, acknowledge);
    this.onRequest(request, peer, (response) => {
      cancelEmptyAck();
      if (answer.datagram) this.confirm(peer, token, response);
      else acknowledge(response);
    });
  }

  private nextMessageId(): number {
    return (this.messageId = (this.messageId + 1) % 0x10000);
  }

  /** Returns the function that cancels it. */
  private after(delay: number, run: () => void): () => void {
    if (this.onDrained) return () => undefined;
    const cancel = (): void => {
      clearTimeout(timer);
      this.timers.delete(timer);
    };
    const timer = setTimeout(() => {
      cancel();
      run();
    }, delay);
    this.timers.add(timer);
    return cancel;
  }

  /** A datagram that cannot be sent is as good as lost, which the protocol allows for. */
  private send(datagram: Buffer, { address, port, local }: RemoteEndpoint): void {
    if (this.onDrained || port === 0) return;
    this.sending++;
    this.socket.send(datagram, port, address, () => --this.sending === 0 && this.onDrained?.(), local);
  }
}

type Header = Partial<Pick<ParsedPacket, 'messageId' | 'confirmable' | 'ack' | 'reset'>> & {
  token?: Buffer | undefined;
};

function encode(response: Response | undefined, header: Header): Buffer {
  const { code = EMPTY, options = [], payload } = response ?? {};
  return generate({ ...header, code, options: [...options], payload }, Infinity);
}
