import type { ParsedPacket } from 'coap-packet';

const HALF_RANGE = 2 ** 23;
/**
 * RFC 7641 distrusts a lower number for 128 s. Devices restart, and count from the start, much sooner than that,
 * and no network of a building holds a datagram back this long.
 */
const REORDERING = 4_000;
/** A notification whose acknowledgement was lost comes again within this time. */
const RETRANSMISSION = 10_000;
/** The notifications of one change to several observers arrive within this time. */
const SAME_CHANGE = 500;

/** What one registration has received, to tell new notifications from repeated and overtaken ones. */
export class Sequence {
  /** The last Observe number. */
  number: number | undefined;
  /** The payload of the last notification, or of a later answer that was no replay. */
  payload: Buffer | undefined;
  /** The last answer to registering. */
  answer: { readonly packet: ParsedPacket; readonly number: number } | undefined;
  private numberedAt = 0;
  private last: { packet: ParsedPacket; number: number; at: number } | undefined;

  /** Whether the notification is new (RFC 7641, 3.4). If so, the next is compared with it. */
  admits(packet: ParsedPacket, number: number, now: number): boolean {
    const { last } = this;
    if (last?.number === number && last.packet.payload.equals(packet.payload)) {
      if (last.packet.messageId === packet.messageId && now - last.at < RETRANSMISSION) return false;
      if (this.number === number && now - last.at < REORDERING) return false;
    }
    if (this.isBehind(number) && now - this.numberedAt < REORDERING) return false;
    this.last = { packet, number, at: now };
    this.payload = packet.payload;
    this.number = number;
    this.numberedAt = now;
    return true;
  }

  /** Whether it is the last notification once more, sent by another entry that the Thing has for the same token. */
  isFromSecondObserver({ messageId, payload }: ParsedPacket, number: number, now: number): boolean {
    const { last } = this;
    if (!last || now - last.at > SAME_CHANGE || this.isAhead(number)) return false;
    return messageId !== last.packet.messageId && payload.equals(last.packet.payload);
  }

  /** The answer to a registration says where the Thing counts from. */
  answered(packet: ParsedPacket, number: number, now: number): void {
    this.answer = { packet, number };
    this.number = number;
    this.numberedAt = now;
  }

  isKnown({ payload }: ParsedPacket): boolean {
    return Boolean(this.answer?.packet.payload.equals(payload) || this.payload?.equals(payload));
  }

  /** An answer that is not piggybacked comes twice if it is retransmitted, or if the request was. */
  repeatsSeparateAnswer({ payload }: ParsedPacket, number: number): boolean {
    return this.answer?.number === number && !this.answer.packet.ack && this.answer.packet.payload.equals(payload);
  }

  isAhead(number: number): boolean {
    return number !== this.number && !this.isBehind(number);
  }

  private isBehind(number: number): boolean {
    return this.number !== undefined && ((number - this.number) & 0xffffff) >= HALF_RANGE;
  }
}
