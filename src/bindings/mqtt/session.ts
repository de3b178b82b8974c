import { randomBytes } from 'node:crypto';
import { type IClientOptions, type IConnackPacket, MqttClient } from 'mqtt';
import { WotError } from '../../errors';
import { limits } from '../../limits';
import type { Abort } from '../../support/abort';
import { type Address, authorityOf } from '../../support/address';
import { connectionError } from '../../support/connection-error';
import { Heartbeat } from '../../support/heartbeat';
import { getMember } from '../../support/json';
import { silenceOf } from '../../support/line';
import { type Publication, Publisher } from './publisher';
import { connectionRefusal, reasonCodeOf, reasonText } from './reasons';
import type { Subscriber } from './subscriber';
import { Subscriptions } from './subscriptions';
import { isTopicName, malformed } from './topics';
import type { Endpoint, Wire } from './wire';

export interface Login extends Endpoint {
  readonly will?: Publication | undefined;
}

/** 4 is MQTT 3.1.1. */
export type Version = 4 | 5;

/** Seconds. It tells the broker when to send the will; the heartbeat notices a dead broker much sooner. */
const KEEP_ALIVE = 30;
const DISCONNECT = Buffer.from([0xe0, 0]);

function clientOptions({ security: { login }, will }: Login, protocolVersion: Version): IClientOptions {
  return {
    protocolVersion,
    // Every broker has to accept 23 letters and digits.
    clientId: `thingwire${randomBytes(7).toString('hex')}`,
    username: login?.username,
    password: login?.password,
    will: will && { topic: will.topic, payload: will.payload, qos: will.qos ?? 0, retain: will.retain ?? false },
    keepalive: KEEP_ALIVE,
    reschedulePings: false,
    timerVariant: 'native',
    // A client serves one connection and is thrown away, so nothing is queued, sent again or subscribed again.
    reconnectPeriod: 0,
    resubscribe: false,
    queueQoSZero: false,
    // The cache is 65,536 Buffers.
    writeCache: false,
  };
}

/** This is how a broker's TLS or WebSocket port meets plain MQTT. */
function notGreeted(address: Address): WotError {
  const advice = 'check that the port is for this scheme (mqtt, mqtts, ws or wss)';
  return new WotError('unreachable', `${authorityOf(address)} closed the connection before the login; ${advice}`, {
    unsent: true,
  });
}

function hungUp(address: Address, reasonCode?: number): WotError {
  const reason = reasonCode ? ` (${reasonText(reasonCode)})` : '';
  return new WotError('unreachable', `the broker ${authorityOf(address)} closed the connection${reason}`, {
    unsent: false,
  });
}

/** One connection to a broker, from its CONNACK to its end. */
export class Session {
  /** Told when the connection is lost. */
  readonly watchers = new Set<(error: WotError) => void>();
  private readonly heartbeat: Heartbeat;
  private readonly publisher: Publisher;
  private readonly subscriptions: Subscriptions;
  /** Who waits for the next ping, and who for each ping that is under way. */
  private readonly nextPing: (() => void)[] = [];
  private readonly pings: (() => void)[][] = [];
  private failure: WotError | undefined;

  static open(wire: Wire, login: Login, version: Version, abort: Abort): Promise<Session> {
    const { address } = login;
    const client = new MqttClient(() => wire, clientOptions(login, version));
    return new Promise<Session>((resolve, reject) => {
      abort.onAbort = reject;
      client.on('error', (error) => {
        const code = reasonCodeOf(error);
        if (code !== undefined) reject(connectionRefusal(code, address));
        else
          reject(
            getMember(error, 'code') === 'ECONNRESET' ? notGreeted(address) : connectionError(error, address, true),
          );
      });
      client.once('close', () => reject(notGreeted(address)));
      client.once('connect', (connack) => resolve(new Session(client, wire, address, connack)));
    }).catch((error: unknown) => {
      client.end(true);
      wire.line.reset();
      throw error;
    });
  }

  private constructor(
    private readonly client: MqttClient,
    private readonly wire: Wire,
    private readonly address: Address,
    connack: IConnackPacket,
  ) {
    this.heartbeat = new Heartbeat(wire.line.stream, {
      ping: () => client.sendPing(),
      silent: () => this.fail(silenceOf(address, false)),
    });
    this.publisher = new Publisher(client, connack, this.heartbeat, (done) => this.roundTrip(done));
    const hasIdentifiers =
      client.options.protocolVersion === 5 && connack.properties?.subscriptionIdentifiersAvailable !== false;
    this.subscriptions = new Subscriptions(client, hasIdentifiers);
    client.on('error', (error) => this.fail(connectionError(error, address, false)));
    client.on('disconnect', ({ reasonCode }) => this.fail(hungUp(address, reasonCode)));
    client.on('close', () => this.fail(hungUp(address)));
    // The library sends pings of its own, so they are counted where they all pass.
    client.on('packetsend', ({ cmd }) => {
      if (cmd === 'pingreq') this.pings.push(this.nextPing.splice(0));
    });
    client.on('packetreceive', ({ cmd }) => {
      if (cmd === 'pingresp') for (const done of this.pings.shift() ?? []) done();
    });
  }

  /** Whether the broker says which subscription a message is for. */
  get hasIdentifiers(): boolean {
    return this.subscriptions.hasIdentifiers;
  }

  /** Why the session is over, if it is. */
  get ended(): WotError | undefined {
    return this.failure;
  }

  /** Resolves when the broker has the message. It is sent once on this connection, or not at all. */
  async publish(publication: Publication, abort: Abort): Promise<void> {
    const { topic } = publication;
    if (!isTopicName(topic)) throw malformed('topic to publish to', topic, 'leave out +, # and control characters');
    const refusal = abort.reason ?? this.failure;
    if (refusal) throw refusal;
    return this.publisher.publish(publication, abort);
  }

  subscribe(subscriber: Subscriber): void {
    if (this.failure) subscriber.end(this.failure);
    if (subscriber.isClosed) return;
    this.wire.clipper.allow(Math.max(limits[subscriber.sizeLimit], limits.streamMessageSize));
    this.subscriptions.add(subscriber);
  }

  /** Resolves once the broker has answered all that was sent before, and all that it sent by then has arrived. */
  caughtUp(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      this.watchers.add(reject);
      this.roundTrip(() => {
        this.watchers.delete(reject);
        resolve();
      });
    });
  }

  /** Says goodbye, so that the broker drops the will. The library's own way first waits for every acknowledgement. */
  close(): void {
    if (this.failure) return;
    this.wire.sendLast(DISCONNECT);
    this.wire.line.resetSoon();
    this.end(new WotError('unreachable', `the connection to ${authorityOf(this.address)} was closed`));
  }

  private roundTrip(done: () => void): void {
    if (this.nextPing.push(done) > 1) return;
    queueMicrotask(() => {
      if (!this.failure && this.nextPing.length > 0) this.client.sendPing();
    });
  }

  private fail(error: WotError): void {
    if (this.failure) return;
    this.wire.line.reset();
    this.end(error);
  }

  private end(error: WotError): void {
    this.failure = error;
    this.heartbeat.stop();
    for (const watcher of this.watchers) watcher(error);
    this.publisher.end(error);
    this.subscriptions.end(error);
    this.client.end(true);
  }
}
