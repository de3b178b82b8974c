import { type CoapMethod, generate, type Option, type ParsedPacket } from 'coap-packet';
import type { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { CoapEndpoint, Outstanding, TokenHolder } from './endpoint';
import { uintOf } from './options';
import { isSuccess } from './response-codes';
import { isSafe } from './terms';

/** A request, apart from its payload and the options of a block-wise transfer. */
export interface RequestHead {
  readonly method: CoapMethod;
  readonly confirmable: boolean;
  readonly options: readonly Option[];
}

export const LARGEST_DATAGRAM = 65_507;
const ACK_TIMEOUT = 2000;
const ACK_RANDOM_FACTOR = 1.5;
const MAX_RETRANSMIT = 4;
/** How long a retransmission may stay unanswered before the link itself is in doubt. */
const GRACE = 1000;

/** The requests of one transfer, one after the other under one token, by which some servers relate the blocks. */
export class CoapExchange implements TokenHolder {
  readonly token: Buffer;
  /** Whether the Thing may have carried out some of a command, even if its last response is a refusal. */
  mayHaveActed = false;
  private resolve: ((response: ParsedPacket) => void) | undefined;
  private reject: ((error: WotError) => void) | undefined;
  private datagram: Buffer | undefined;
  private messageId = -1;
  private lastResponseId = -1;
  private transmissions = 0;
  private firstSentAt = 0;
  /** Whether the peer has acknowledged any part of the transfer. */
  private reached = false;
  /** Whether the request under way got an empty acknowledgement, so that its response comes apart. */
  private deferred = false;
  private timer: NodeJS.Timeout | undefined;
  private doubtTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly endpoint: CoapEndpoint,
    private readonly head: RequestHead,
    private readonly abort: Abort,
  ) {
    this.token = endpoint.join(this);
    abort.onAbort = (reason) => {
      if (reason.code === 'timeout' && this.transmissions > 0) endpoint.doubt(this.firstSentAt);
      this.settle()?.reject(reason);
    };
  }

  /** Resolves with the response, whatever its code, or with a reset. */
  ask(extra: readonly Option[], payload?: Buffer): Promise<ParsedPacket> {
    return new Promise((resolve, reject) => {
      if (this.abort.reason) return reject(this.abort.reason);
      const { method: code, confirmable, options } = this.head;
      const messageId = (this.messageId = this.endpoint.takeMessageId(this));
      const packet = { code, confirmable, messageId, token: this.token, options: options.concat(extra), payload };
      this.datagram = generate(packet, LARGEST_DATAGRAM);
      this.resolve = resolve;
      this.reject = reject;
      if (this.endpoint.ready()) this.linked();
    });
  }

  close(): void {
    this.settle();
    this.endpoint.leave(this.token);
  }

  linked(): void {
    this.stopTimers();
    // Over a new link the peer could not tell a repeated command from a second one.
    if (this.transmissions > 0 && !isSafe(this.head.method)) return;
    this.transmit(ACK_TIMEOUT * (1 + Math.random() * (ACK_RANDOM_FACTOR - 1)));
  }

  received(packet: ParsedPacket): void {
    if (!this.datagram) return;
    if (packet.ack || packet.reset) {
      if (packet.messageId !== this.messageId) return;
    } else {
      if (packet.messageId === this.lastResponseId) return;
      this.lastResponseId = packet.messageId;
    }
    this.reached = true;
    if (packet.ack && packet.code === '0.00') {
      this.stopTimers();
      this.deferred = true;
      this.abort.waitingFor = 'the Thing acknowledged the request but sent no response';
    } else {
      this.mayHaveActed ||= !isSafe(this.head.method) && this.allowsForAction(packet);
      this.settle()?.resolve(packet);
    }
  }

  failed(errorFor: (outstanding: Outstanding) => WotError): void {
    const sent = this.transmissions === 0 ? 'nothing' : this.firstSentAt;
    const error = errorFor(this.reached || this.transmissions > 1 ? 'unknown' : sent);
    this.settle()?.reject(error);
  }

  private allowsForAction(response: ParsedPacket): boolean {
    // A device need not detect duplicates (RFC 7252, 4.5): it may have acted on the first copy and refused the second.
    if (this.transmissions > 1) return true;
    // Only 2.31 says that a block was merely stored (RFC 7959, 2.3).
    if (isSuccess(response)) return response.code !== '2.31';
    // A server that took the request on, and names no time to try again, may have stopped halfway.
    return this.deferred && response.code === '5.03' && uintOf(response, 'Max-Age') === undefined;
  }

  private transmit(timeout: number): void {
    if (!this.datagram) return;
    const sentAt = this.endpoint.send(this.datagram);
    if (this.transmissions++ === 0) this.firstSentAt = sentAt;
    if (!this.head.confirmable || this.transmissions > MAX_RETRANSMIT) return;
    this.timer = setTimeout(() => {
      this.transmit(timeout * 2);
      this.doubtTimer = setTimeout(() => this.endpoint.doubt(this.firstSentAt), GRACE);
    }, timeout);
  }

  private stopTimers(): void {
    clearTimeout(this.timer);
    clearTimeout(this.doubtTimer);
  }

  /** Ends the request under way, if there is one, and hands over the means to settle it. */
  private settle(): { resolve(response: ParsedPacket): void; reject(error: WotError): void } | undefined {
    const { resolve, reject } = this;
    this.stopTimers();
    this.endpoint.releaseMessageId(this.messageId);
    this.messageId = -1;
    this.transmissions = 0;
    this.deferred = false;
    this.datagram = this.resolve = this.reject = undefined;
    return resolve && reject && { resolve, reject };
  }
}
