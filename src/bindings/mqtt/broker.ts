import { randomUUID } from 'node:crypto';
import { toWotError, WotError } from '../../errors';
import type { Security } from '../../security/security';
import type { Abort } from '../../net/abort';
import { ConnectionUsers } from '../../net/connection-users';
import { originOf } from '../../support/address';
import { type MqttOptions, type Network, networkKey } from '../../net/network';
import { LazyConnection } from '../../net/lazy-connection';
import { type Lease, Shared } from '../../support/shared';
import { brokerAddressOf } from './addresses';
import { ClientIdClaim, randomClientId, suffixedClientId } from './client-id';
import { type Client, Connector } from './connector';
import { KeptSession } from './kept-session';
import type { OutgoingMessage } from './outgoing-message';
import type { MqttSession } from './session';
import { type MqttSubscribeOptions, FilterSubscriber, type TopicListener } from './subscriber';
import { isTopicFilter, isTopicLevel, malformed } from '../../support/mqtt-topics';
import { Trials } from './trials';
import type { BrokerEndpoint } from './broker-stream';

export interface BrokerOptions {
  /** The path counts only in a `ws:` or `wss:` URL, where it is that of the WebSocket. */
  readonly url: string;
  readonly security: Security;
  readonly network: Network;
  /** What the broker publishes when the connection is lost. A connection is shared only with an equal will. */
  readonly will?: OutgoingMessage | undefined;
}

function subscriptionFault({ filter, wireFilter, group }: FilterSubscriber): WotError | undefined {
  if (group && !isTopicLevel(group)) return malformed('group name', group, 'leave out /, + and #');
  if (isTopicFilter(filter) && isTopicFilter(wireFilter)) return undefined;
  return malformed('topic filter', filter, '+ must be a whole level, and # the last one');
}

/**
 * A host that was only announced gets no client id. A connection with a will takes commands, which must not wait in a
 * kept session and be carried out late.
 */
function clientOptionsOf({ mqtt, permits }: Network, will: OutgoingMessage | undefined): MqttOptions {
  const clientId = permits ? undefined : mqtt?.clientId;
  return { clientId, keepSession: clientId !== undefined && mqtt?.keepSession === true && !will };
}

/** The connections to a broker under one login. It connects when it is used, and does not subscribe again by itself. */
export class Broker {
  readonly keepsSession: boolean;
  private readonly connector: Connector;
  private readonly claim: ClientIdClaim | undefined;
  private readonly trials: Trials;
  private readonly main: LazyConnection<MqttSession>;
  /** Where messages do not say which subscription they are for, each group needs a connection of its own. */
  private readonly groups = new Map<string, LazyConnection<MqttSession>>();

  constructor(
    private readonly endpoint: BrokerEndpoint,
    will: OutgoingMessage | undefined,
  ) {
    const { address, security, network } = endpoint;
    const { clientId, keepSession = false } = clientOptionsOf(network, will);
    const purpose = JSON.stringify([security.login?.username, will?.topic, keepSession]);
    const claim = clientId ? new ClientIdClaim(clientId, originOf(address), purpose, keepSession) : undefined;
    this.keepsSession = keepSession;
    this.claim = claim;
    this.connector = new Connector(endpoint);
    this.main = this.lazyConnection({
      idAt: (peer) => claim?.idAt(peer) ?? randomClientId(),
      kept: this.newKept(),
      will,
    });
    this.trials = new Trials(this.connector.hangUps, () => this.lazyConnection({ idAt: this.sideId('trial') }));
  }

  get users(): ConnectionUsers {
    return this.endpoint.users;
  }

  /** Makes one try, and never calls the listener before it has returned. */
  subscribe(filter: string, options: MqttSubscribeOptions, listener: TopicListener): FilterSubscriber {
    // The broker queues only for QoS 1 and 2, and the library would lose a QoS 2 message whose handshake an outage interrupts.
    const qos = this.keepsSession ? (options.resumeAs === undefined ? 0 : 1) : options.qos;
    const subscriber = new FilterSubscriber(filter, { ...options, qos }, listener);
    this.sessionFor(subscriber).then(
      (session) => session.subscribe(subscriber),
      (error: unknown) => subscriber.end(toWotError(error, 'unreachable')),
    );
    return subscriber;
  }

  /** Like `session.publish`, but a message at which the broker may close the connection goes by a trial connection. */
  publish(publication: OutgoingMessage, session: MqttSession, abort: Abort): Promise<void> {
    return this.trials.publish(publication, session, abort);
  }

  /** The connection. One that is down is tried at once for a request, and otherwise after a pause. */
  session(urgency: 'now' | 'soon'): Promise<MqttSession> {
    return this.main[urgency]();
  }

  close(): void {
    for (const lazyConnection of [this.main, ...this.groups.values()]) lazyConnection.close();
    this.claim?.release();
  }

  private async sessionFor(subscriber: FilterSubscriber): Promise<MqttSession> {
    const fault = subscriptionFault(subscriber);
    if (fault) throw fault;
    const session = await this.main.soon();
    const { group } = subscriber;
    const { login, capabilities } = session;
    // Access rules may go by the client id, which a trial does not have. A connection with a will is not shared.
    const trial = this.trials.check(subscriber, session, login.version === 4 && !this.claim && !login.will);
    if (trial) await trial;
    // A group that is left in a kept session takes its share of the messages, so it has a session that can expire.
    const needsOwn = group && capabilities.sharedSubscriptions && (!capabilities.identifiers || this.keepsSession);
    if (!needsOwn || subscriber.isClosed) return session;
    const lazyConnection =
      this.groups.get(group) ?? this.lazyConnection({ idAt: this.sideId(`group ${group}`), kept: this.newKept() });
    this.groups.set(group, lazyConnection);
    return lazyConnection.soon();
  }

  private sideId(purpose: string): Client['idAt'] {
    return (peer) => (this.claim ? suffixedClientId(this.claim.idAt(peer), purpose) : randomClientId());
  }

  private newKept(): KeptSession | undefined {
    return this.keepsSession ? new KeptSession() : undefined;
  }

  private lazyConnection(client: Client): LazyConnection<MqttSession> {
    return new LazyConnection(this.endpoint.address, async (abort, lost) => {
      const session = await this.connector.connect(client, abort);
      if (session.ended) throw session.ended;
      session.endListeners.add(lost);
      return session;
    });
  }
}

const brokers = new Shared<Broker>();

/** Equal for those who may share a connection: one address, TLS setting, login, client id and will. */
export function brokerKey({ url, security, network, will }: BrokerOptions): string {
  const address = brokerAddressOf(url, network.webSocketPath);
  const tls = address.scheme === 'mqtts' || address.scheme === 'wss' ? networkKey(network) : '';
  if (network.permits) return randomUUID();
  const client = clientOptionsOf(network, will);
  return JSON.stringify([originOf(address) + address.path + address.query, security.identity, tls, client, will]);
}

export function leaseBroker(options: BrokerOptions): Lease<Broker> {
  const { url, security, network, will } = options;
  if (security.proxy) throw new WotError('unsupported', 'MQTT cannot go through a proxy', { unsent: true });
  const address = brokerAddressOf(url, network.webSocketPath);
  return brokers.lease(
    brokerKey(options),
    () => new Broker({ address, security, network, users: new ConnectionUsers() }, will),
  );
}
