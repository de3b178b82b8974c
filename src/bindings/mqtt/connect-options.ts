// What goes into a CONNECT.
import type { IClientOptions } from 'mqtt';
import type { OutgoingMessage } from './outgoing-message';
import type { BrokerEndpoint } from './broker-stream';

/** 4 is MQTT 3.1.1. */
export type Version = 4 | 5;

export interface Login extends BrokerEndpoint {
  readonly version: Version;
  readonly clientId: string;
  readonly keepSession: boolean;
  readonly will: OutgoingMessage | undefined;
}

/** Seconds (MQTT 5, 3.1.2.10). The library pings this long after the last PINGRESP, whatever else arrives. */
const KEEP_ALIVE = 30;
/** It lasts a day. The high receive maximum keeps unacknowledged messages from blocking the others. */
const KEPT_SESSION = { sessionExpiryInterval: 24 * 60 * 60, receiveMaximum: 1_000 };

export function clientOptions({ security: { login }, version, clientId, keepSession, will }: Login): IClientOptions {
  return {
    protocolVersion: version,
    clientId,
    clean: !keepSession,
    ...(keepSession && version === 5 && { properties: KEPT_SESSION }),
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
