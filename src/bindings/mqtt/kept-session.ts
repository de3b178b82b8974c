import type { IPublishPacket } from 'mqtt';
import { Acknowledgements, type PacketWriter } from './acknowledgements';
import { Backlog } from './backlog';
import { deliveryOf } from './filter-entry';
import type { Subscriptions } from './subscriptions';

/** Brokers send no more messages while about this many are unacknowledged, or a few times as many. */
const SMALLEST_WINDOW = 10;

/** Our side of a session that the broker keeps. It outlasts the connections. */
export class KeptSession {
  readonly backlog = new Backlog();
  private readonly acknowledgements = new Acknowledgements();

  connected(sessionPresent: boolean, subscriptions: Subscriptions): void {
    const isBlocking = (): boolean => this.acknowledgements.pendingCount >= SMALLEST_WINDOW && subscriptions.hasKept;
    this.backlog.connected(sessionPresent, isBlocking);
  }

  disconnecting(transport: PacketWriter): void {
    this.acknowledgements.sendAllDue(transport);
    this.backlog.disconnected();
  }

  /** Hands a message on, at most once, and acknowledges one of QoS 1 once the broker need not keep it. */
  receive(packet: IPublishPacket, subscriptions: Subscriptions, transport: PacketWriter): void {
    const acknowledge = packet.qos === 1 ? this.acknowledgements.defer(packet, transport) : undefined;
    if (this.acknowledgements.isRepeat(packet)) return acknowledge?.();
    const delivery = deliveryOf(packet);
    const isTaken = subscriptions.dispatch(delivery);
    if (!this.backlog.add(delivery, isTaken ? undefined : acknowledge)) acknowledge?.();
  }
}
