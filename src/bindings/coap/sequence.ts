import type { ParsedPacket } from 'coap-packet';

const HALF_RANGE = 2 ** 23;
/**
 * RFC 7641 distrusts a lower number for 128 s. Devices restart, and count from the start, much sooner than that,
 * and no network of a building holds a datagram back this long.
 */
const REORDERING = 4_000;
/** A notification whose acknowledgement was lost comes again within this time. */
const RETRANSMISSION = 10_000;

/** Tells the new notifications of one registration from repeated and overtaken ones. */
export class Sequence {
  private number: number | undefined;
  private numberedAt = 0;
  private last: { packet: ParsedPacket; number: number; at: number } | undefined;

  /** Whether the notification is news, which then sets the mark for the next. */
  admits(packet: ParsedPacket, number: number, now: number): boolean {
    const { last } = this;
    if (last?.number === number && last.packet.payload.equals(packet.payload)) {
      if (last.packet.messageId === packet.messageId && now - last.at < RETRANSMISSION) return false;
      if (this.number === number && now - last.at < REORDERING) return false;
    }
    if (this.isBehind(number) && now - this.numberedAt < REORDERING) return false;
    this.last = { packet, number, at: now };
    this.restartAt(number, now);
    return true;
  }

  /** The answer to a registration says where the Thing counts from. */
  restartAt(number: number, now: number): void {
    this.number = number;
    this.numberedAt = now;
  }

  isAhead(number: number): boolean {
    return number !== this.number && !this.isBehind(number);
  }

  private isBehind(number: number): boolean {
    return this.number !== undefined && ((number - this.number) & 0xffffff) >= HALF_RANGE;
  }
}
