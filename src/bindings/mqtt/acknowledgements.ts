import { createHash } from 'node:crypto';
import type { IPublishPacket } from 'mqtt';

const PUBACK = 0x40;

export interface PacketWriter {
  write(bytes: Buffer): void;
  /** Resolves once the broker has had all that was written before. */
  caughtUp(): Promise<void>;
}

interface PendingAck {
  readonly id: number;
  readonly digest: string;
  isDue: boolean;
}

function digestOf({ topic, payload }: IPublishPacket): string {
  return createHash('sha1').update(`${topic}\0`).update(payload).digest('base64');
}

/**
 * The PUBACKs of a kept session. They leave in the order of the messages (MQTT 5, 4.6); otherwise Mosquitto lets new
 * messages overtake its queue. After an outage a broker repeats the messages whose PUBACK it has not got, with their
 * packet ids and the DUP flag (4.4), so those ids are remembered. Brokers reuse ids, so each is forgotten once the
 * broker is known to have its PUBACK.
 */
export class Acknowledgements {
  private readonly pending = new Set<PendingAck>();
  /** Digests by packet id. */
  private unconfirmed = new Map<number, string>();
  private beingConfirmed: typeof this.unconfirmed | undefined;

  get pendingCount(): number {
    return this.pending.size;
  }

  isRepeat(packet: IPublishPacket): boolean {
    const { dup, messageId = 0 } = packet;
    return dup && (this.unconfirmed.get(messageId) ?? this.beingConfirmed?.get(messageId)) === digestOf(packet);
  }

  /** Returns what to call once the broker need not keep the message. */
  defer(packet: IPublishPacket, transport: PacketWriter): () => void {
    const ack = { id: packet.messageId ?? 0, digest: digestOf(packet), isDue: false };
    this.pending.add(ack);
    return () => {
      ack.isDue = true;
      for (const oldest of this.pending) {
        if (!oldest.isDue) break;
        this.send(oldest, transport);
      }
      this.confirm(transport);
    };
  }

  /** At the end of a connection, when their order no longer matters. The rest are left with the broker. */
  sendAllDue(transport: PacketWriter): void {
    for (const ack of this.pending) if (ack.isDue) this.send(ack, transport);
    this.pending.clear();
  }

  private send(ack: PendingAck, transport: PacketWriter): void {
    this.pending.delete(ack);
    this.unconfirmed.set(ack.id, ack.digest);
    transport.write(Buffer.from([PUBACK, 2, ack.id >> 8, ack.id & 0xff]));
  }

  private confirm(transport: PacketWriter): void {
    if (this.beingConfirmed || this.unconfirmed.size === 0) return;
    const sent = (this.beingConfirmed = this.unconfirmed);
    this.unconfirmed = new Map();
    transport.caughtUp().then(
      () => {
        this.beingConfirmed = undefined;
        this.confirm(transport);
      },
      () => {
        this.beingConfirmed = undefined;
        this.unconfirmed = new Map([...sent, ...this.unconfirmed]);
      },
    );
  }
}
