import { type Lease, Shared } from '../../support/shared';
import type { Route, Subscription } from '../binding';
import { Availability } from './availability';
import { type Broker, brokerKey, leaseBroker } from './broker';
import type { MqttSession } from './session';
import type { MqttSubscribeOptions, TopicListener } from './subscriber';
import { availabilityOf, type AvailabilityTopic } from './terms';

/** A Thing's broker, with the Thing's availability topics. */
export class BrokerClient {
  readonly availability: Availability | undefined;
  /** What translators keep between requests, by their keys. */
  kept: Map<string, { readonly value: unknown; close(): void }> | undefined;

  constructor(
    private readonly lease: Lease<Broker>,
    topics: readonly AvailabilityTopic[],
  ) {
    if (topics.length > 0) this.availability = new Availability(lease.value, topics);
  }

  get broker(): Broker {
    return this.lease.value;
  }

  /** Resolves once the broker is connected and the Thing's availability is known. */
  ready(urgency: 'now' | 'soon'): Promise<MqttSession> {
    const { availability } = this;
    const connecting = this.broker.session(urgency);
    return availability ? connecting.then((session) => availability.known(session).then(() => session)) : connecting;
  }

  /** Several filters as one subscription, which opens when all of them have and ends with any. */
  subscribe(filters: readonly string[], options: MqttSubscribeOptions, listener: TopicListener): Subscription {
    const [only] = filters;
    if (only !== undefined && filters.length === 1) return this.broker.subscribe(only, options, listener);
    let unopened = filters.length;
    const open = (count: number): void => {
      if (unopened > 0 && (unopened -= count) === 0) listener.opened();
    };
    const close = (): void => subscribers.forEach((subscriber) => subscriber.close());
    const joint: TopicListener = {
      opened: () => open(1),
      message: (message) => {
        open(unopened);
        listener.message(message);
      },
      dropped: (error, topic) => listener.dropped(error, topic),
      ended: (error) => {
        close();
        listener.ended(error);
      },
    };
    const subscribers = filters.map((filter) => this.broker.subscribe(filter, options, joint));
    return { close };
  }

  close(): void {
    this.availability?.close();
    for (const kept of this.kept?.values() ?? []) kept.close();
    this.lease.release();
  }
}

const clients = new Shared<BrokerClient>();

export function brokerClientLeaser(url: string, route: Route): () => Lease<BrokerClient> {
  const { form, security, network } = route;
  const topics = availabilityOf(form);
  const key = brokerKey({ url, security, network }) + JSON.stringify(topics);
  const create = (): BrokerClient => new BrokerClient(leaseBroker({ url, security, network }), topics);
  return () => {
    const lease = clients.lease(key, create);
    return lease.value.broker.users.addFor(lease, route);
  };
}
