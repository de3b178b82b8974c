import { isDeepStrictEqual } from 'node:util';
import { WotError } from '../../errors';
import type { Broker } from './broker';
import type { Session } from './session';
import type { Subscriber } from './subscriber';
import type { AvailabilityTopic } from './terms';

export function saysOffline(payload: Buffer, offline: readonly unknown[]): boolean {
  const text = payload.toString();
  if (offline.includes(text)) return true;
  try {
    const value: unknown = JSON.parse(text);
    return offline.some((candidate) => isDeepStrictEqual(candidate, value));
  } catch {
    return false;
  }
}

/** Follows the topics on which a Thing, or its gateway, says that it is offline. Silence counts as online. */
export class Availability {
  /** Told when `absence` comes or goes. */
  readonly watchers = new Set<() => void>();
  private readonly sayingOffline = new Set<string>();
  private subscribers: Subscriber[] = [];
  private isClosed = false;
  private following: { session: Session; known: Promise<void> } | undefined;

  constructor(
    private readonly broker: Broker,
    private readonly topics: readonly AvailabilityTopic[],
  ) {}

  get absence(): WotError | undefined {
    const [topic] = this.sayingOffline;
    if (topic === undefined) return undefined;
    return new WotError('unreachable', `the device is offline, as ${topic} reports`, { unsent: true });
  }

  /** Resolves once `absence` holds what the broker has retained. */
  known(session: Session): Promise<void> {
    if (this.isClosed) return Promise.resolve();
    if (this.following?.session !== session) this.following = { session, known: this.follow(session) };
    return this.following.known;
  }

  close(): void {
    this.isClosed = true;
    for (const subscriber of this.subscribers) subscriber.close();
  }

  private async follow(session: Session): Promise<void> {
    this.sayingOffline.clear();
    this.subscribers = [];
    await Promise.all(this.topics.map((topic) => this.subscribe(topic)));
    await session.caughtUp();
  }

  /** A topic that the broker refuses says nothing, which must not keep the Thing from being used. */
  private subscribe({ topic, offline }: AvailabilityTopic): Promise<void> {
    return new Promise((answered) => {
      const subscriber = this.broker.subscribe(
        topic,
        { stored: true },
        {
          opened: answered,
          message: ({ payload }) => this.note(topic, saysOffline(payload, offline)),
          dropped: () => this.note(topic, false),
          ended: () => answered(),
        },
      );
      this.subscribers.push(subscriber);
    });
  }

  private note(topic: string, isOffline: boolean): void {
    const wasOffline = this.sayingOffline.size > 0;
    if (isOffline) this.sayingOffline.add(topic);
    else this.sayingOffline.delete(topic);
    if (wasOffline !== this.sayingOffline.size > 0) for (const watcher of this.watchers) watcher();
  }
}
