import { isDeepStrictEqual } from 'node:util';
import { WotError } from '../../errors';
import { parseDeviceJson } from '../../support/exact-json';
import { Listeners } from '../../support/listeners';
import type { Broker } from './broker';
import type { MqttSession } from './session';
import type { FilterSubscriber } from './subscriber';
import type { AvailabilityTopic } from './terms';

export function saysOffline(payload: Buffer, offline: readonly unknown[]): boolean {
  const text = payload.toString();
  if (offline.includes(text)) return true;
  try {
    const value = parseDeviceJson(text);
    return offline.some((candidate) => isDeepStrictEqual(candidate, value));
  } catch {
    return false;
  }
}

/** Follows the topics on which a Thing, or its gateway, says that it is offline. Without a message it can be used. */
export class Availability {
  /** Called when `absence` or `isOnline` changes. */
  readonly changes = new Listeners();
  private readonly sayingOffline = new Set<string>();
  private readonly sayingOnline = new Set<AvailabilityTopic>();
  private subscribers: FilterSubscriber[] = [];
  private isClosed = false;
  private following: { session: MqttSession; known: Promise<void> } | undefined;

  constructor(
    private readonly broker: Broker,
    private readonly topics: readonly AvailabilityTopic[],
  ) {}

  get absence(): WotError | undefined {
    const [topic] = this.sayingOffline;
    if (topic === undefined) return undefined;
    return new WotError('unreachable', `the device is offline, as ${topic} reports`, { unsent: true });
  }

  /** Every topic has to say so: a gateway that is online tells nothing of the device behind it. */
  get isOnline(): boolean {
    return this.sayingOnline.size === this.topics.length;
  }

  /** Resolves once `absence` holds what the broker has retained. */
  known(session: MqttSession): Promise<void> {
    if (this.isClosed) return Promise.resolve();
    if (this.following?.session !== session) this.following = { session, known: this.follow(session) };
    return this.following.known;
  }

  close(): void {
    this.isClosed = true;
    for (const subscriber of this.subscribers) subscriber.close();
  }

  private async follow(session: MqttSession): Promise<void> {
    this.sayingOffline.clear();
    this.sayingOnline.clear();
    this.subscribers = [];
    await Promise.all(this.topics.map((topic) => this.subscribe(topic)));
    await session.caughtUp();
    if (!this.isOnline && !this.absence) await session.retainedReceived('likely');
  }

  /** A topic that the broker refuses says nothing, which must not keep the Thing from being used. */
  private subscribe(source: AvailabilityTopic): Promise<void> {
    return new Promise((answered) => {
      const subscriber = this.broker.subscribe(
        source.topic,
        { stored: true },
        {
          opened: answered,
          message: ({ payload }) => this.note(source, payload),
          dropped: () => this.note(source, undefined),
          ended: () => answered(),
        },
      );
      this.subscribers.push(subscriber);
    });
  }

  private note(source: AvailabilityTopic, payload: Buffer | undefined): void {
    const [wasOffline, wasOnline] = [this.sayingOffline.size > 0, this.isOnline];
    const isOffline = payload !== undefined && saysOffline(payload, source.offline);
    if (isOffline) this.sayingOffline.add(source.topic);
    else this.sayingOffline.delete(source.topic);
    // An empty message only clears the retained one.
    if (!isOffline && payload?.length) this.sayingOnline.add(source);
    else this.sayingOnline.delete(source);
    if (wasOffline === this.sayingOffline.size > 0 && wasOnline === this.isOnline) return;
    this.changes.emit();
  }
}
