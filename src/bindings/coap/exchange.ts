import type { CoapMethod, Option, ParsedPacket } from 'coap-packet';
import type { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { checkLiveness } from '../../net/liveness';
import type { Trace } from '../../net/trace';
import type { CoapEndpoint, Outstanding, TokenHolder } from './endpoint';
import { EMPTY } from './message-layer';
import { uintOf } from './options';
import { ACK_TIMEOUT, type TransmissionEvents, type Transmission } from './transmission';
import { isSuccess } from './response-codes';
import { isSafe } from './terms';

/** A request, apart from its payload and the options of a block-wise transfer. */
export interface RequestHead {
  readonly method: CoapMethod;
  readonly confirmable: boolean;
  readonly options: readonly Option[];
  readonly trace: Trace | undefined;
}

interface PendingRequest {
  readonly message: Transmission;
  /** Whether it got an empty acknowledgement, so that its response comes apart. */
  isDeferred: boolean;
  resolve(response: ParsedPacket): void;
  reject(error: WotError): void;
}

/** The requests of one transfer, one after the other under one token, by which some servers relate the blocks. */
export class CoapExchange implements TokenHolder, TransmissionEvents {
  readonly token: Buffer;
  readonly trace: Trace | undefined;
  /** Whether the Thing may have carried out some of a command, even if its last response is a refusal. */
  mayHaveActed = false;
  private pending: PendingRequest | undefined;
  private lastResponseId = -1;
  /** Whether the peer has acknowledged any part of the transfer. */
  private reached = false;

  constructor(
    private readonly endpoint: CoapEndpoint,
    private readonly head: RequestHead,
    private readonly abort: Abort,
  ) {
    this.trace = head.trace;
    this.token = endpoint.join(this);
    abort.on(this.aborted);
  }

  /** Resolves with the response, whatever its code, or with a reset. */
  ask(extra: readonly Option[], payload?: Buffer): Promise<ParsedPacket> {
    return new Promise((resolve, reject) => {
      if (this.abort.reason) return reject(this.abort.reason);
      const { method: code, confirmable, options } = this.head;
      const request = { code, confirmable, token: this.token, options: options.concat(extra), payload };
      const message = this.endpoint.messages.prepare(request, undefined, this);
      this.pending = { message, isDeferred: false, resolve, reject };
      if (this.endpoint.ready()) this.connected();
    });
  }

  close(): void {
    this.settle();
    this.abort.off(this.aborted);
    this.endpoint.leave(this.token);
  }

  connected(): void {
    const message = this.pending?.message;
    message?.stopRetransmitting();
    // From a new socket or session, the peer could not tell a repeated command from a second one.
    if (!message || (message.transmissions > 0 && !isSafe(this.head.method))) return;
    if (this.head.confirmable) message.transmitUntilReplied();
    else message.transmit();
  }

  retransmitted(): void {
    if (!this.pending) return;
    const { transmissions, firstSentAt } = this.pending.message;
    if (this.trace?.enabled) this.trace.log('retry', `${this.head.method} retransmission ${transmissions - 1}`);
    this.endpoint.reconnectIfSilent(firstSentAt, ACK_TIMEOUT / 2);
  }

  replied(packet: ParsedPacket): void {
    if (!this.pending || !packet.ack || packet.code !== EMPTY) return this.received(packet);
    this.reached = this.pending.isDeferred = true;
    this.abort.waitingFor = 'the Thing acknowledged the request but sent no response';
    if (this.trace?.enabled) this.trace.log('reply', `${this.head.method} acknowledged; the response comes apart`);
  }

  received(packet: ParsedPacket): void {
    if (!this.pending) return;
    if (packet.ack || packet.reset) {
      if (packet.messageId !== this.pending.message.messageId) return;
    } else {
      if (packet.messageId === this.lastResponseId) return;
      this.lastResponseId = packet.messageId;
    }
    this.reached = true;
    this.mayHaveActed ||= !isSafe(this.head.method) && allowsForAction(packet, this.pending);
    this.settle()?.resolve(packet);
  }

  failed(errorFor: (outstanding: Outstanding) => WotError): void {
    const { transmissions = 0, firstSentAt = 0 } = this.pending?.message ?? {};
    const sent = transmissions === 0 ? 'nothing' : firstSentAt;
    this.settle()?.reject(errorFor(this.reached || transmissions > 1 ? 'unknown' : sent));
  }

  private readonly aborted = (reason: WotError): void => {
    const pending = this.settle();
    pending?.reject(reason);
    if (reason.code !== 'timeout' || !pending?.message.transmissions) return;
    this.endpoint.reconnectIfSilent(pending.message.firstSentAt, 0);
    if (!pending.isDeferred) checkLiveness(this.endpoint.address);
  };

  /** Ends the request under way, if there is one, and returns it to be resolved or rejected. */
  private settle(): PendingRequest | undefined {
    const { pending } = this;
    this.pending = undefined;
    pending?.message.close();
    return pending;
  }
}

function allowsForAction(response: ParsedPacket, { message, isDeferred }: PendingRequest): boolean {
  // A device need not detect duplicates (RFC 7252, 4.5): it may have acted on the first copy and refused the second.
  if (message.transmissions > 1) return true;
  // Only 2.31 says that a block was merely stored (RFC 7959, 2.3).
  if (isSuccess(response)) return response.code !== '2.31';
  // A server that took the request on, and names no time to try again, may have stopped halfway.
  return isDeferred && response.code === '5.03' && uintOf(response, 'Max-Age') === undefined;
}
