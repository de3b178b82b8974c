import type { MqttClient } from 'mqtt';
import { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { type Capabilities, NO_RETAIN } from './capabilities';
import { featureOf, type HangUps } from './hang-ups';
import type { OutgoingMessage } from './outgoing-message';
import type { Pings } from './pings';
import { reasonCodeOf, refusal } from './reasons';
import type { QoS } from './subscriber';

interface Pending {
  readonly publication: OutgoingMessage;
  readonly settle: (error?: WotError) => void;
  /** Set once it is sent. */
  giveUp?: () => void;
}

/** Publishes on one connection, in order, and settles each message when the broker confirms it. */
export class Publisher {
  private readonly waiting = new Set<Pending>();
  private readonly unconfirmed = new Set<Pending>();
  /** How many more messages of QoS 1 or 2 may be under way. The library does not keep to the broker's maximum. */
  private window: number;

  constructor(
    private readonly client: MqttClient,
    private readonly capabilities: Capabilities,
    private readonly hangUps: HangUps,
    private readonly expectAnswer: () => () => void,
    private readonly pings: Pings,
  ) {
    this.window = capabilities.receiveMaximum;
  }

  publish(publication: OutgoingMessage, abort: Abort): Promise<void> {
    return new Promise((resolve, reject) => {
      if (publication.retain && !this.capabilities.retain) {
        const text = `${NO_RETAIN}, and the one to ${publication.topic} is to be retained; take mqv:retain off the form`;
        throw new WotError('rejected', text, { unsent: true });
      }
      const pending: Pending = {
        publication,
        settle: (error) => {
          if (!this.waiting.delete(pending) && !this.unconfirmed.delete(pending)) return;
          abort.off(cancel);
          if (error) return reject(error);
          const feature = featureOf(publication);
          if (feature) this.hangUps.clearFeature(feature);
          resolve();
        },
      };
      abort.waitingFor = 'the broker did not confirm the message';
      const cancel = (reason: WotError): void => {
        pending.giveUp?.();
        pending.settle(reason);
      };
      abort.on(cancel);
      this.waiting.add(pending);
      this.sendWaiting();
    });
  }

  /** After the broker closed the connection: a feature that an unconfirmed message used and the broker may lack. */
  suspectedFeature(): string | undefined {
    for (const { publication } of this.unconfirmed) {
      const feature = featureOf(publication);
      if (feature && this.hangUps.noteUnconfirmed(feature)) return feature;
    }
    return undefined;
  }

  end(error: WotError): void {
    for (const pending of [...this.waiting, ...this.unconfirmed]) pending.settle(error);
  }

  private sendWaiting(): void {
    for (const pending of this.waiting) {
      const qos = Math.min(pending.publication.qos ?? 0, this.capabilities.maximumQoS) as QoS;
      if (qos > 0 && this.window === 0) return;
      this.waiting.delete(pending);
      this.unconfirmed.add(pending);
      this.send(pending, qos);
    }
  }

  private send(pending: Pending, qos: QoS): void {
    const { topic, payload, retain = false } = pending.publication;
    pending.giveUp = this.expectAnswer();
    if (qos > 0) this.window--;
    this.client.publish(topic, payload, { qos, retain }, (error) => {
      if (error) pending.settle(publishError(topic, error));
      if (qos === 0) return;
      pending.settle();
      this.window++;
      this.sendWaiting();
    });
    // QoS 0 has no acknowledgement, but a broker answers a ping only after what came before it.
    if (qos === 0) this.pings.roundTrip(pending.settle);
  }
}

function publishError(topic: string, error: Error): WotError {
  const code = reasonCodeOf(error);
  if (code !== undefined) return refusal(`the message to ${topic}`, code);
  return new WotError('rejected', `the broker cannot take the message to ${topic} (${error.message})`);
}
