import { NO_RETAIN } from '../../bindings/mqtt/capabilities';
import { PersistentConnection } from '../../bindings/mqtt/persistent-connection';
import { messageOf, WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import type { Keyring } from '../../security/keyring';
import { startTimeout, withDeadline } from '../../net/deadline';
import type { Network } from '../../net/network';
import { unlessAborted } from '../../net/unless-aborted';
import { plainForm } from '../../td/plain-form';

export interface BrokerSettings {
  readonly url: string;
  readonly keyring: Keyring;
  readonly network: Network;
}

export interface PresenceEvents {
  /** At every connect, before what is retained is published again. */
  connected?(): void;
  /** Why the broker cannot be used, or undefined once it can. */
  report(trouble: string | undefined): void;
}

const STOP_TIMEOUT = 1_000;
/** A fault that leaves the connection open, such as a refused message, is over when it has not recurred this long. */
const FAULT_MEMORY = 20_000;

/** What one Thing keeps on a broker: its retained topics, restored after each outage, and whether it is available. */
export class Presence {
  private readonly connection: PersistentConnection;
  private readonly retained = new Map<string, string>();
  /** Retained topics that the broker has yet to get. A newer value takes the place of one that waits. */
  private readonly unsent = new Set<string>();
  private unconfirmed = 0;
  private cancelFaultTimeout: (() => void) | undefined;
  private isStopped = false;

  constructor(
    private readonly broker: BrokerSettings,
    private readonly availabilityTopic: string,
    private readonly events: PresenceEvents,
  ) {
    const { url, keyring, network } = broker;
    if (!/^(mqtt(s|\+wss?)?|wss?):\/\//i.test(url)) {
      throw new WotError('invalid-input', "the broker's URL must start with mqtt://, mqtts://, ws:// or wss://");
    }
    const security = keyring.securityFor(plainForm(url, 'readproperty', { terms: { 'mqv:topic': availabilityTopic } }));
    const will = { topic: availabilityTopic, payload: 'offline', qos: 1, retain: true } as const;
    this.connection = new PersistentConnection(
      { url, security, network, will },
      { connected: () => this.connected(), failed: (error) => this.failed(error) },
    );
    // After an outage, the broker may publish the old connection's will after the new one has published "online".
    this.connection.subscribe(availabilityTopic, ({ payload }) => {
      const isWrong = String(payload) === 'offline' && this.retained.get(availabilityTopic) === 'online';
      if (isWrong) this.send(availabilityTopic);
    });
  }

  get isConnected(): boolean {
    return this.connection.isConnected;
  }

  setAvailable(isAvailable: boolean): void {
    this.retain(this.availabilityTopic, isAvailable ? 'online' : 'offline');
  }

  retain(topic: string, payload: string): void {
    if (this.retained.get(topic) === payload) return;
    this.retained.set(topic, payload);
    this.send(topic);
  }

  /** Takes a retained message off the broker. */
  erase(topic: string): void {
    this.retained.delete(topic);
    this.send(topic);
  }

  /** Erases all that was retained here, but for the availability and these topics. */
  eraseAllBut(topics: ReadonlySet<string>): void {
    for (const topic of this.retained.keys()) {
      if (topic !== this.availabilityTopic && !topics.has(topic)) this.erase(topic);
    }
  }

  /** Erases what an earlier run left under a filter and is not wanted now. It looks once, so nothing is echoed later. */
  eraseStale(filter: string, isWanted: (topic: string) => boolean): void {
    const unsubscribe = this.connection.subscribe(
      filter,
      ({ topic, stored }) => void (stored && !isWanted(topic) && this.erase(topic)),
      { stored: true, opened: () => this.connection.afterRetained('certain', () => unsubscribe()) },
    );
  }

  /** In the order in which the topics were first retained. */
  republish(): void {
    for (const topic of this.retained.keys()) {
      this.unsent.delete(topic);
      this.unsent.add(topic);
    }
    this.flush();
  }

  /** Publishes without retaining. While the broker is down, the message is dropped. */
  emit(topic: string, payload: string): void {
    if (!this.isConnected) return;
    if (this.unconfirmed < limits.queuedMessages) void this.publish(topic, payload, false);
    else this.failed(`messages waiting for the broker are ${overLimit('queuedMessages')}`);
  }

  /** For commands, so a retained message is never delivered: it would be carried out again at every connect. */
  onMessage(filter: string, listener: (topic: string, payload: Buffer) => void): void {
    this.connection.subscribe(filter, ({ topic, payload }) => this.isStopped || listener(topic, payload), {
      qos: 1,
      sizeLimit: 'hostRequestSize',
    });
  }

  /** For state that was left on the broker. `known` is called at each connect, once that has been delivered. */
  onRetained(topic: string, listener: (payload: Buffer) => void, known: () => void): void {
    this.connection.subscribe(topic, ({ payload, stored }) => stored && listener(payload), {
      stored: true,
      opened: () => this.connection.afterRetained('likely', known),
    });
  }

  /** Publishes "offline", or with `forGood` erases all retained topics. */
  async stop(forGood: boolean): Promise<void> {
    this.isStopped = true;
    this.cancelFaultTimeout?.();
    const topics = new Set([...this.unsent, ...(forGood ? this.retained.keys() : []), this.availabilityTopic]);
    if (forGood) this.retained.clear();
    else this.retained.set(this.availabilityTopic, 'offline');
    const lastMessages = [...topics].map((topic) => this.publish(topic, this.retained.get(topic) ?? '', true));
    const late = (): WotError => new WotError('timeout', 'the broker did not confirm the last messages');
    const confirmed = Promise.all(lastMessages);
    await withDeadline(STOP_TIMEOUT, late, (deadline) => unlessAborted(confirmed, deadline)).catch(() => undefined);
    this.connection.close();
  }

  private connected(): void {
    if (this.isStopped) return;
    this.reportConnected();
    this.events.connected?.();
    this.republish();
  }

  /** Without retained messages, all else still works for clients that are listening. */
  private reportConnected(): void {
    const shortfall = `${NO_RETAIN}, so a client that connects later finds neither the Thing nor its values`;
    this.events.report(this.connection.hasRetain ? undefined : shortfall);
  }

  private failed(error: unknown): void {
    if (this.isStopped) return;
    this.cancelFaultTimeout?.();
    if (this.isConnected) this.cancelFaultTimeout = startTimeout(FAULT_MEMORY, () => this.reportConnected());
    this.events.report(this.broker.keyring.redact(messageOf(error)));
  }

  private send(topic: string): void {
    this.unsent.add(topic);
    this.flush();
  }

  private flush(): void {
    for (const topic of this.unsent) {
      if (this.isStopped || !this.isConnected || this.unconfirmed >= limits.queuedMessages) return;
      this.unsent.delete(topic);
      void this.publish(topic, this.retained.get(topic) ?? '', true);
    }
  }

  private async publish(topic: string, payload: string, retain: boolean): Promise<void> {
    this.unconfirmed++;
    try {
      await this.connection.publish(topic, payload, { qos: 1, retain: retain && this.connection.hasRetain });
    } catch (error) {
      if (this.isConnected) this.failed(error);
    }
    this.unconfirmed--;
    this.flush();
  }
}
