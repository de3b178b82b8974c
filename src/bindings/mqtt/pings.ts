import type { MqttClient } from 'mqtt';

/** Round trips to the broker. Those asked for in one turn of the event loop share a ping. */
export class Pings {
  /** The callbacks for the next ping, and those for each ping that is under way. */
  private readonly next: (() => void)[] = [];
  private readonly underWay: (() => void)[][] = [];

  constructor(private readonly client: MqttClient) {
    // The library sends pings of its own, so all are counted by its events.
    client.on('packetsend', ({ cmd }) => {
      if (cmd === 'pingreq') this.underWay.push(this.next.splice(0));
    });
    client.on('packetreceive', ({ cmd }) => {
      if (cmd === 'pingresp') for (const done of this.underWay.shift() ?? []) done();
    });
  }

  roundTrip(done: () => void): void {
    if (this.next.push(done) > 1) return;
    queueMicrotask(() => {
      if (this.next.length > 0) this.client.sendPing();
    });
  }

  /** Pings for the liveness monitor. It counts as the keep-alive's ping too, so an idle connection never gets both. */
  probe(): void {
    if (this.underWay.length > 0) return;
    this.client.sendPing();
    this.client.reschedulePing(true);
  }

  stop(): void {
    this.next.length = 0;
  }
}
