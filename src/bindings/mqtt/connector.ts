import { toWotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { Login, Version } from './connect-options';
import { HangUps } from './hang-ups';
import type { KeptSession } from './kept-session';
import type { OutgoingMessage } from './publisher';
import { mayBeForVersion, QOS_NOT_SUPPORTED, RETAIN_NOT_SUPPORTED } from './reasons';
import { MqttSession } from './session';
import { type BrokerEndpoint, openWire } from './wire';

/** What tells one of our connections to a broker from the others. */
export interface Client {
  /** `peer` is the broker's IP address and port. */
  readonly idAt: (peer: string) => string;
  readonly kept?: KeptSession | undefined;
  readonly will?: OutgoingMessage | undefined;
}

/** Connects to one broker, asking for less where it refuses MQTT 5 or the kind of will. */
export class Connector {
  readonly hangUps = new HangUps();
  private version: Version = 5;

  constructor(private readonly endpoint: BrokerEndpoint) {}

  async connect(client: Client, abort: Abort, version = this.version): Promise<MqttSession> {
    const { idAt, kept, will } = client;
    const wire = await openWire(this.endpoint, abort);
    const clientId = idAt(`${wire.line.stream.remoteAddress} ${wire.line.stream.remotePort}`);
    const login: Login = { ...this.endpoint, version, clientId, keepSession: kept !== undefined, will };
    try {
      const session = await MqttSession.open(wire, login, { hangUps: this.hangUps, kept }, abort);
      this.version = version;
      return session;
    } catch (thrown) {
      const error = toWotError(thrown, 'unreachable');
      if (abort.reason) throw error;
      const plainer = will && plainerWill(will, error.cause?.status);
      if (plainer) return this.connect({ ...client, will: plainer }, abort, version);
      if (version === 4 || !mayBeForVersion(error)) throw error;
      return this.connect(client, abort, 4);
    }
  }
}

/** A broker refuses a will with a retain flag or QoS that it lacks (MQTT 5, 3.2.2.3.4 and 3.2.2.3.5). */
function plainerWill(will: OutgoingMessage, reasonCode: unknown): OutgoingMessage | undefined {
  if (reasonCode === RETAIN_NOT_SUPPORTED && will.retain) return { ...will, retain: false };
  return reasonCode === QOS_NOT_SUPPORTED && will.qos ? { ...will, qos: 0 } : undefined;
}
