import { setTimeout as sleep } from 'node:timers/promises';
import { type IConnackPacket, MqttClient } from 'mqtt';
import { WotError } from '../../errors';
import { limits } from '../../limits';
import type { Abort } from '../../net/abort';
import { authorityOf } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import { Heartbeat } from '../../net/heartbeat';
import { getMember } from '../../support/json';
import { silenceOf } from '../../net/connection';
import type { PacketWriter } from './acknowledgements';
import { type Capabilities, capabilitiesOf, unsupportedSubscription } from './capabilities';
import { clientOptions, type Login } from './connect-options';
import { deliveryOf } from './filter-entry';
import type { HangUps } from './hang-ups';
import type { KeptSession } from './kept-session';
import { Pings } from './pings';
import { type OutgoingMessage, Publisher } from './publisher';
import { connectionRefusal, hungUp, notGreeted, reasonCodeOf } from './reasons';
import type { FilterSubscriber } from './subscriber';
import { Subscriptions } from './subscriptions';
import { isTopicName, malformed } from './topics';
import type { Wire } from './wire';

/** What is known from earlier connections. */
export interface History {
  readonly hangUps: HangUps;
  readonly kept: KeptSession | undefined;
}

/** The ms without a retained message after which no more are expected: to go on, and to conclude that one is gone. */
const QUIET = { likely: 100, certain: 2_000 };
const MOST_QUIET_PERIODS = 50;
const DISCONNECT = Buffer.from([0xe0, 0]);
/** Given to the library in place of a success, so that it sends no PUBACK. */
const NOT_ACKNOWLEDGED = new Error('acknowledged elsewhere');

export type Certainty = keyof typeof QUIET;

const isReset = (error: Error): boolean => ['ECONNRESET', 'EPIPE'].includes(String(getMember(error, 'code')));

/** One connection to a broker, from its CONNACK to its end. */
export class MqttSession implements PacketWriter {
  /** Told when the connection is lost. */
  readonly watchers = new Set<(error: WotError) => void>();
  readonly capabilities: Capabilities;
  private readonly heartbeat: Heartbeat;
  private readonly pings: Pings;
  private readonly publisher: Publisher;
  private readonly subscriptions: Subscriptions;
  private failure: WotError | undefined;

  static open(wire: Wire, login: Login, history: History, abort: Abort): Promise<MqttSession> {
    const client = new MqttClient(() => wire, clientOptions(login));
    // A kept session's messages come before the library reports the connection. It reads no further until `done`.
    let resume: (() => void) | undefined;
    client.handleMessage = (packet, done) => void (resume = () => client.handleMessage(packet, done));
    if (history.kept) wire.clipper.allow(limits.streamMessageSize);
    return new Promise<MqttSession>((resolve, reject) => {
      abort.onAbort = reject;
      client.on('error', (error) => {
        const code = reasonCodeOf(error);
        if (code !== undefined) reject(connectionRefusal(code, login));
        else reject(isReset(error) ? notGreeted(login) : connectionError(error, login.address, true));
      });
      client.once('close', () => reject(notGreeted(login)));
      client.once('connect', (connack) => {
        resolve(new MqttSession(client, wire, login, history, connack));
        resume?.();
      });
    }).catch((error: unknown) => {
      client.end(true);
      wire.line.reset();
      throw error;
    });
  }

  private constructor(
    private readonly client: MqttClient,
    private readonly wire: Wire,
    readonly login: Login,
    private readonly history: History,
    connack: IConnackPacket,
  ) {
    const { address } = login;
    const { hangUps, kept } = history;
    const capabilities = capabilitiesOf(connack, login.version === 5);
    // A QoS 2 message that is cut off stays in a kept session, and a later one with its packet id would release it.
    this.capabilities = kept && capabilities.maximumQoS === 2 ? { ...capabilities, maximumQoS: 1 } : capabilities;
    this.heartbeat = new Heartbeat(wire.line.stream, {
      ping: () => client.sendPing(),
      silent: () => this.fail(silenceOf(address, false)),
    });
    this.pings = new Pings(client);
    this.publisher = new Publisher(client, this.capabilities, hangUps, this.heartbeat, this.pings);
    this.subscriptions = new Subscriptions(
      client,
      this.pings,
      this.capabilities,
      hangUps,
      kept?.backlog,
      connack.sessionPresent,
    );
    kept?.connected(connack.sessionPresent, this.subscriptions);
    client.handleMessage = kept ? this.receiveInto(kept) : this.receive;
    client.on('error', (error) => (isReset(error) ? this.hungUp() : this.fail(connectionError(error, address, false))));
    client.on('disconnect', ({ reasonCode }) => this.hungUp(reasonCode));
    client.on('close', () => this.hungUp());
  }

  /** Why the session is over, if it is. */
  get ended(): WotError | undefined {
    return this.failure;
  }

  /** Resolves when the broker has the message. It is sent once on this connection, or not at all. */
  async publish(publication: OutgoingMessage, abort: Abort): Promise<void> {
    const { topic } = publication;
    if (!isTopicName(topic)) throw malformed('topic to publish to', topic, 'leave out +, # and control characters');
    const refusal = abort.reason ?? this.failure;
    if (refusal) throw refusal;
    return this.publisher.publish(publication, abort);
  }

  subscribe(subscriber: FilterSubscriber): void {
    const obstacle = this.failure ?? unsupportedSubscription(this.capabilities, subscriber);
    if (obstacle) subscriber.end(obstacle);
    if (subscriber.isClosed) return;
    this.wire.clipper.allow(Math.max(limits[subscriber.sizeLimit], limits.streamMessageSize));
    this.subscriptions.add(subscriber);
  }

  /** For packets that the library is not to send by itself. */
  write(bytes: Buffer): void {
    if (!this.failure) this.wire.write(bytes);
  }

  /** Resolves once the broker has had all that was sent before. Retained messages may still be to come. */
  caughtUp(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      this.watchers.add(reject);
      this.pings.roundTrip(() => {
        this.watchers.delete(reject);
        resolve();
      });
    });
  }

  /**
   * Resolves once the retained messages of the subscriptions so far have come. MQTT does not mark their end, and Aedes
   * sends them after the answer to a later ping, so this waits until they stop. The pings rule out a stalled link.
   */
  async retainedReceived(certainty: Certainty): Promise<void> {
    await this.caughtUp();
    for (let period = 0; period < MOST_QUIET_PERIODS && this.capabilities.retain; period++) {
      const before = this.subscriptions.storedCount;
      await sleep(QUIET[certainty], undefined, { ref: false });
      await this.caughtUp();
      if (this.subscriptions.storedCount === before) return;
    }
  }

  /** Says goodbye, so that the broker drops the will. The library's own way first waits for every acknowledgement. */
  close(): void {
    if (this.failure) return;
    this.history.kept?.disconnecting(this);
    this.wire.sendLast(DISCONNECT);
    this.wire.line.resetSoon();
    this.end(new WotError('unreachable', `the connection to ${authorityOf(this.login.address)} was closed`));
  }

  private readonly receive: MqttClient['handleMessage'] = (packet, done) => {
    this.subscriptions.dispatch(deliveryOf(packet));
    done();
  };

  private receiveInto(kept: KeptSession): MqttClient['handleMessage'] {
    return (packet, done) => {
      if (!this.failure) kept.receive(packet, this.subscriptions, this);
      done(packet.qos === 1 ? NOT_ACKNOWLEDGED : undefined);
    };
  }

  private hungUp(reasonCode?: number): void {
    if (this.failure) return;
    const packets = this.subscriptions.unanswered;
    this.history.hangUps.blameFilters(packets);
    this.fail(hungUp(this.login, reasonCode, { filters: packets[0], feature: this.publisher.blame() }));
  }

  private fail(error: WotError): void {
    if (this.failure) return;
    this.wire.line.reset();
    this.end(error);
    this.history.kept?.disconnecting(this);
  }

  private end(error: WotError): void {
    this.failure = error;
    this.heartbeat.stop();
    this.pings.stop();
    for (const watcher of this.watchers) watcher(error);
    this.publisher.end(error);
    this.subscriptions.end(error);
    this.client.end(true);
  }
}
