import { randomUUID } from 'node:crypto';
import { toWotError, WotError } from '../../errors';
import type { Security } from '../../security/security';
import type { Abort } from '../../support/abort';
import { originOf } from '../../support/address';
import { type Network, networkKey } from '../../support/network';
import { Redial } from '../../support/redial';
import { type Lease, Shared } from '../../support/shared';
import { brokerAddressOf } from './addresses';
import type { Publication } from './publisher';
import { mayBeForVersion } from './reasons';
import { type Login, Session, type Version } from './session';
import { type SubscribeOptions, Subscriber, type TopicListener } from './subscriber';
import { isTopicFilter, isTopicLevel, malformed } from './topics';
import { openWire } from './wire';

export interface BrokerOptions {
  /** The path counts only in a `ws:` or `wss:` URL, where it is that of the WebSocket. */
  readonly url: string;
  readonly security: Security;
  readonly network: Network;
  /** What the broker publishes when the connection is lost. A connection is shared only with an equal will. */
  readonly will?: Publication | undefined;
}

function subscriptionFault({ filter, wireFilter, group }: Subscriber): WotError | undefined {
  if (group && !isTopicLevel(group)) return malformed('group name', group, 'leave out /, + and #');
  if (isTopicFilter(filter) && isTopicFilter(wireFilter)) return undefined;
  return malformed('topic filter', filter, '+ must be a whole level, and # the last one');
}

/** A broker as one user sees it. It connects when it is used; whoever loses a subscription asks again. */
export class Broker {
  private readonly main: Redial<Session>;
  /** Where messages do not say which subscription they are for, only a connection of its own keeps a group apart. */
  private readonly groups = new Map<string, Redial<Session>>();
  private version: Version = 5;

  constructor(private readonly login: Login) {
    this.main = this.redial(login);
  }

  /** Makes one try, and never calls the listener before it has returned. */
  subscribe(filter: string, options: SubscribeOptions, listener: TopicListener): Subscriber {
    const subscriber = new Subscriber(filter, options, listener);
    this.sessionFor(subscriber).then(
      (session) => session.subscribe(subscriber),
      (error: unknown) => subscriber.end(toWotError(error, 'unreachable')),
    );
    return subscriber;
  }

  /** The connection. One that is down is tried at once for a request, and otherwise after a pause. */
  session(urgency: 'now' | 'soon'): Promise<Session> {
    return this.main[urgency]();
  }

  close(): void {
    for (const redial of [this.main, ...this.groups.values()]) redial.close();
  }

  private async sessionFor(subscriber: Subscriber): Promise<Session> {
    const fault = subscriptionFault(subscriber);
    if (fault) throw fault;
    const session = await this.main.soon();
    const { group } = subscriber;
    if (!group || session.hasIdentifiers || subscriber.isClosed) return session;
    const redial = this.groups.get(group) ?? this.redial({ ...this.login, will: undefined });
    this.groups.set(group, redial);
    return redial.soon();
  }

  private redial(login: Login): Redial<Session> {
    return new Redial(login.address, async (abort, lost) => {
      const session = await this.connect(login, abort);
      if (session.ended) throw session.ended;
      session.watchers.add(lost);
      return session;
    });
  }

  private async connect(login: Login, abort: Abort): Promise<Session> {
    const wire = await openWire(login, abort);
    try {
      return await Session.open(wire, login, this.version, abort);
    } catch (error) {
      if (this.version === 4 || abort.reason || !mayBeForVersion(toWotError(error, 'unreachable'))) throw error;
    }
    const session = await Session.open(await openWire(login, abort), login, 4, abort);
    this.version = 4;
    return session;
  }
}

const brokers = new Shared<Broker>();

/** Equal for those who may share a connection: one address, TLS setting, login and will. */
export function brokerKey({ url, security, network, will }: BrokerOptions): string {
  const address = brokerAddressOf(url);
  const tls = address.scheme === 'mqtts' || address.scheme === 'wss' ? networkKey(network) : '';
  if (network.permits) return randomUUID();
  return JSON.stringify([originOf(address) + address.path + address.query, security.identity, tls, will]);
}

export function leaseBroker(options: BrokerOptions): Lease<Broker> {
  const { url, security, network, will } = options;
  if (security.proxy) throw new WotError('unsupported', 'MQTT cannot go through a proxy', { unsent: true });
  const address = brokerAddressOf(url);
  return brokers.lease(brokerKey(options), () => new Broker({ address, security, network, will }));
}
