import { type IConnackPacket, MqttClient } from 'mqtt';
import { WotError, withoutStack } from '../../errors';
import { limits } from '../../limits';
import { Abort } from '../../net/abort';
import { authorityOf } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import { watchConnection } from '../../net/connection-watch';
import { expectAnswer } from '../../net/expect-answer';
import { pause } from '../../net/pause';
import { unlessAborted } from '../../net/unless-aborted';
import { getMember } from '../../support/json';
import { Listeners } from '../../support/listeners';
import { silenceOf } from '../../net/connection';
import type { PacketWriter } from './acknowledgements';
import { type Capabilities, capabilitiesOf, unsupportedSubscription } from './capabilities';
import { clientOptions, type Login } from './connect-options';
import { deliveryOf } from './filter-entry';
import type { HangUps } from './hang-ups';
import type { KeptSession } from './kept-session';
import { Pings } from './pings';
import type { OutgoingMessage } from './outgoing-message';
import { Publisher } from './publisher';
import { closedByBroker, connectionRefusal, closedBeforeConnack, reasonCodeOf } from './reasons';
import type { FilterSubscriber } from './subscriber';
import { Subscriptions } from './subscriptions';
import { isTopicName, malformed } from '../../support/mqtt-topics';
import type { BrokerStream } from './broker-stream';

/** What is known from earlier connections. */
export interface History {
  readonly hangUps: HangUps;
  readonly kept: KeptSession | undefined;
}

/** The ms without a retained message after which no more are expected. `certain` is for concluding that one is gone. */
const QUIET = { likely: 100, certain: 2_000 };
const MOST_QUIET_PERIODS = 50;
const DISCONNECT = Buffer.from([0xe0, 0]);
/** Given to the library in place of a success, so that it sends no PUBACK. */
const NOT_ACKNOWLEDGED = withoutStack(new Error('acknowledged elsewhere'));

export type Certainty = keyof typeof QUIET;

const isReset = (error: Error): boolean => ['ECONNRESET', 'EPIPE'].includes(String(getMember(error, 'code')));

/** One connection to a broker, from its CONNACK to its end. */
export class MqttSession implements PacketWriter {
  /** Called when the connection ends. */
  readonly endListeners = new Listeners<[WotError]>();
  readonly capabilities: Capabilities;
  private readonly stopWatching: () => void;
  private readonly pings: Pings;
  private readonly publisher: Publisher;
  private readonly subscriptions: Subscriptions;
  private readonly closing = new Abort();

  static open(stream: BrokerStream, login: Login, history: History, abort: Abort): Promise<MqttSession> {
    const client = new MqttClient(() => stream, clientOptions(login));
    // A kept session's messages come before the library reports the connection. It reads no further until `done`.
    let resume: (() => void) | undefined;
    client.handleMessage = (packet, done) => void (resume = () => client.handleMessage(packet, done));
    if (history.kept) stream.clipper.allow(limits.streamMessageSize);
    const connected = new Promise<MqttSession>((resolve, reject) => {
      client.on('error', (error) => {
        const code = reasonCodeOf(error);
        if (code !== undefined) reject(connectionRefusal(code, login));
        else reject(isReset(error) ? closedBeforeConnack(login) : connectionError(error, login.address, true));
      });
      client.once('close', () => reject(closedBeforeConnack(login)));
      client.once('connect', (connack) => {
        if (abort.reason) return;
        resolve(new MqttSession(client, stream, login, history, connack));
        resume?.();
      });
    });
    return unlessAborted(connected, abort).catch((error: unknown) => {
      client.end(true);
      stream.tcp.reset();
      throw error;
    });
  }

  private constructor(
    private readonly client: MqttClient,
    private readonly stream: BrokerStream,
    readonly login: Login,
    private readonly history: History,
    connack: IConnackPacket,
  ) {
    const { address, users } = login;
    const { hangUps, kept } = history;
    const capabilities = capabilitiesOf(connack, login.version === 5);
    // A QoS 2 message that is cut off stays in a kept session, and a later one with its packet id would release it.
    this.capabilities = kept && capabilities.maximumQoS === 2 ? { ...capabilities, maximumQoS: 1 } : capabilities;
    this.pings = new Pings(client);
    this.stopWatching = watchConnection(address, stream.tcp, users, {
      ping: () => this.pings.probe(),
      lost: (error) => this.fail(error),
    });
    const silent = (): void => this.fail(silenceOf(address, false));
    const expect = (): (() => void) => expectAnswer(stream.tcp.stream, silent);
    this.publisher = new Publisher(client, this.capabilities, hangUps, expect, this.pings);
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
    client.on('error', (error) => {
      if (isReset(error)) this.onClosed();
      else if (error.message === 'Keepalive timeout') silent();
      else this.fail(connectionError(error, address, false));
    });
    client.on('disconnect', ({ reasonCode }) => this.onClosed(reasonCode));
    client.on('close', () => this.onClosed());
    const version = login.version === 5 ? '5' : '3.1.1';
    const resumed = connack.sessionPresent ? ', session resumed' : '';
    users.log('state', `connected to ${authorityOf(address)} by MQTT ${version} as ${login.clientId}${resumed}`);
  }

  /** Why the session is over, if it is. */
  get ended(): WotError | undefined {
    return this.closing.reason;
  }

  /** Resolves when the broker has the message. It is sent once on this connection, or not at all. */
  publish(publication: OutgoingMessage, abort: Abort): Promise<void> {
    const { topic } = publication;
    const refusal = isTopicName(topic)
      ? (abort.reason ?? this.ended)
      : malformed('topic to publish to', topic, 'leave out +, # and control characters');
    return refusal ? Promise.reject(refusal) : this.publisher.publish(publication, abort);
  }

  subscribe(subscriber: FilterSubscriber): void {
    const obstacle = this.ended ?? unsupportedSubscription(this.capabilities, subscriber);
    if (obstacle) subscriber.end(obstacle);
    if (subscriber.isClosed) return;
    this.stream.clipper.allow(Math.max(limits[subscriber.sizeLimit], limits.streamMessageSize));
    this.subscriptions.add(subscriber);
  }

  /** For packets that the library is not to send by itself. */
  write(bytes: Buffer): void {
    if (!this.ended) this.stream.write(bytes);
  }

  /** Resolves once the broker has had all that was sent before. Retained messages may still be to come. */
  caughtUp(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.ended) throw this.ended;
      const stopListening = this.endListeners.add(reject);
      this.pings.roundTrip(() => {
        stopListening();
        resolve();
      });
    });
  }

  /**
   * Resolves once the retained messages of the subscriptions so far have come. MQTT does not mark their end, and Aedes
   * sends them after the answer to a later ping, so this waits until they stop. The pings rule out a stalled connection.
   */
  async retainedReceived(certainty: Certainty): Promise<void> {
    await this.caughtUp();
    for (let period = 0; period < MOST_QUIET_PERIODS && this.capabilities.retain; period++) {
      const before = this.subscriptions.storedCount;
      await pause(QUIET[certainty], this.closing);
      await this.caughtUp();
      if (this.subscriptions.storedCount === before) return;
    }
  }

  /** Sends DISCONNECT, so that the broker drops the will. The library's `end` would wait for every acknowledgement. */
  close(): void {
    if (this.ended) return;
    this.history.kept?.disconnecting(this);
    this.stream.sendLast(DISCONNECT);
    this.stream.tcp.resetSoon();
    this.end(new WotError('unreachable', `the connection to ${authorityOf(this.login.address)} was closed`));
  }

  private readonly receive: MqttClient['handleMessage'] = (packet, done) => {
    this.subscriptions.dispatch(deliveryOf(packet));
    done();
  };

  private receiveInto(kept: KeptSession): MqttClient['handleMessage'] {
    return (packet, done) => {
      if (!this.ended) kept.receive(packet, this.subscriptions, this);
      done(packet.qos === 1 ? NOT_ACKNOWLEDGED : undefined);
    };
  }

  private onClosed(reasonCode?: number): void {
    if (this.ended) return;
    const packets = this.subscriptions.unanswered;
    this.history.hangUps.noteUnanswered(packets);
    this.fail(
      closedByBroker(this.login, reasonCode, { filters: packets[0], feature: this.publisher.suspectedFeature() }),
    );
  }

  private fail(error: WotError): void {
    if (this.ended) return;
    this.login.users.log('state', `MQTT connection lost: ${error.message}`);
    this.stream.tcp.reset();
    this.end(error);
    this.history.kept?.disconnecting(this);
  }

  private end(error: WotError): void {
    this.closing.abort(error);
    this.stopWatching();
    this.pings.stop();
    this.endListeners.emit(error);
    this.publisher.end(error);
    this.subscriptions.end(error);
    this.client.end(true);
  }
}
