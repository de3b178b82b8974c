import { toWotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { Login, Version } from './connect-options';
import { HangUps } from './hang-ups';
import type { KeptSession } from './kept-session';
import type { OutgoingMessage } from './outgoing-message';
import { mayBeForVersion, QOS_NOT_SUPPORTED, RETAIN_NOT_SUPPORTED } from './reasons';
import { MqttSession } from './session';
import { type BrokerEndpoint, openBrokerStream } from './broker-stream';

/** What tells one of our connections to a broker from the others. */
export interface Client {
  /** `peer` is the broker's IP address and port. */
  readonly idAt: (peer: string) => string;
  readonly kept?: KeptSession | undefined;
  readonly will?: OutgoingMessage | undefined;
}

/** Connects to one broker, falling back to MQTT 3.1.1 or a simpler will where it refuses. */
export class Connector {
  readonly hangUps = new HangUps();
  private version: Version = 5;

  constructor(private readonly endpoint: BrokerEndpoint) {}

  async connect(client: Client, abort: Abort, version = this.version): Promise<MqttSession> {
    const { idAt, kept, will } = client;
    const stream = await openBrokerStream(this.endpoint, abort);
    const clientId = idAt(`${stream.tcp.stream.remoteAddress} ${stream.tcp.stream.remotePort}`);
    const login: Login = { ...this.endpoint, version, clientId, keepSession: kept !== undefined, will };
    try {
      const session = await MqttSession.open(stream, login, { hangUps: this.hangUps, kept }, abort);
      this.version = version;
      return session;
    } catch (thrown) {
      const error = toWotError(thrown, 'unreachable');
      this.endpoint.users.log('error', `CONNECT with protocol level ${version} failed: ${error.message}`);
      if (abort.reason) throw error;
      const simpler = will && simplerWill(will, error.cause?.status);
      if (simpler) return this.connect({ ...client, will: simpler }, abort, version);
      if (version === 4 || !mayBeForVersion(error)) throw error;
      return this.connect(client, abort, 4);
    }
  }
}

/** A broker refuses a will with a retain flag or QoS that it lacks (MQTT 5, 3.2.2.3.4 and 3.2.2.3.5). */
function simplerWill(will: OutgoingMessage, reasonCode: unknown): OutgoingMessage | undefined {
  if (reasonCode === RETAIN_NOT_SUPPORTED && will.retain) return { ...will, retain: false };
  return reasonCode === QOS_NOT_SUPPORTED && will.qos ? { ...will, qos: 0 } : undefined;
}
