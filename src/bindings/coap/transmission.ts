import type { ParsedPacket } from 'coap-packet';

/** The transmission parameters of RFC 7252, 4.8. */
export const ACK_TIMEOUT = 2_000;
const ACK_RANDOM_FACTOR = 1.5;
const MAX_RETRANSMIT = 4;

export interface TransmissionEvents {
  /** An empty acknowledgement or a reset. */
  replied(packet: ParsedPacket): void;
  retransmitted?(): void;
  /** The last retransmission got no reply either. */
  unanswered?(): void;
}

/** A message that keeps its id, and hears replies to it, until it is closed. */
export class Transmission {
  transmissions = 0;
  /** By `performance.now()`. */
  firstSentAt = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly messageId: number,
    readonly events: TransmissionEvents,
    private readonly send: () => void,
    private readonly release: () => void,
  ) {}

  transmit(): void {
    this.send();
    if (this.transmissions++ === 0) this.firstSentAt = performance.now();
  }

  /** Retransmits at doubling intervals (RFC 7252, 4.2). */
  transmitUntilReplied(timeout = ACK_TIMEOUT * (1 + Math.random() * (ACK_RANDOM_FACTOR - 1))): void {
    this.transmit();
    this.timer = setTimeout(() => {
      if (this.transmissions > MAX_RETRANSMIT) return this.events.unanswered?.();
      this.transmitUntilReplied(timeout * 2);
      this.events.retransmitted?.();
    }, timeout);
  }

  stopRetransmitting(): void {
    clearTimeout(this.timer);
  }

  close(): void {
    this.stopRetransmitting();
    this.release();
  }
}
