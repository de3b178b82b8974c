import type { IConnackPacket, MqttClient } from 'mqtt';
import { WotError } from '../../errors';
import type { Abort } from '../../support/abort';
import type { Heartbeat } from '../../support/heartbeat';
import { reasonCodeOf, refusal } from './reasons';
import type { QoS } from './subscriber';

export interface Publication {
  readonly topic: string;
  readonly payload: Buffer | string;
  readonly qos?: QoS | undefined;
  readonly retain?: boolean | undefined;
}

interface Pending {
  readonly publication: Publication;
  readonly settle: (error?: WotError) => void;
  /** Set once it is sent. */
  giveUp?: () => void;
}

/** Mosquitto's default. MQTT 3.1.1 has no way to ask, and brokers drop what is over it. */
const DEFAULT_WINDOW = 20;

/** Publishes on one connection, in order, and learns of each message that the broker has it. */
export class Publisher {
  private readonly waiting = new Set<Pending>();
  private readonly unconfirmed = new Set<Pending>();
  private readonly maximumQoS: number;
  /** How many more messages of QoS 1 or 2 may be under way. The library does not keep to the broker's maximum. */
  private window: number;

  constructor(
    private readonly client: MqttClient,
    { properties }: IConnackPacket,
    private readonly heartbeat: Heartbeat,
    private readonly roundTrip: (done: () => void) => void,
  ) {
    this.maximumQoS = properties?.maximumQoS ?? 2;
    this.window = properties?.receiveMaximum ?? DEFAULT_WINDOW;
  }

  publish(publication: Publication, abort: Abort): Promise<void> {
    return new Promise((resolve, reject) => {
      const pending: Pending = {
        publication,
        settle: (error) => {
          if (!this.waiting.delete(pending) && !this.unconfirmed.delete(pending)) return;
          abort.onAbort = undefined;
          if (error) reject(error);
          else resolve();
        },
      };
      abort.waitingFor = 'the broker did not confirm the message';
      abort.onAbort = (reason) => {
        pending.giveUp?.();
        pending.settle(reason);
      };
      this.waiting.add(pending);
      this.sendWaiting();
    });
  }

  end(error: WotError): void {
    for (const pending of [...this.waiting, ...this.unconfirmed]) pending.settle(error);
  }

  private sendWaiting(): void {
    for (const pending of this.waiting) {
      const qos = Math.min(pending.publication.qos ?? 0, this.maximumQoS) as QoS;
      if (qos > 0 && this.window === 0) return;
      this.waiting.delete(pending);
      this.unconfirmed.add(pending);
      this.send(pending, qos);
    }
  }

  private send(pending: Pending, qos: QoS): void {
    const { topic, payload, retain = false } = pending.publication;
    pending.giveUp = this.heartbeat.expectAnswer();
    if (qos > 0) this.window--;
    this.client.publish(topic, payload, { qos, retain }, (error) => {
      if (error) pending.settle(publishError(topic, error));
      if (qos === 0) return;
      pending.settle();
      this.window++;
      this.sendWaiting();
    });
    // QoS 0 has no acknowledgement, but a broker answers a ping only after what came before it.
    if (qos === 0) this.roundTrip(pending.settle);
  }
}

function publishError(topic: string, error: Error): WotError {
  const code = reasonCodeOf(error);
  if (code !== undefined) return refusal(`the message to ${topic}`, code);
  return new WotError('rejected', `the broker cannot take the message to ${topic} (${error.message})`);
}
